"""A job brings LCG to a cluster that has only its dependencies."""

import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

from clusters import running_cluster
from lcg_models.policy import Policy

pytestmark = pytest.mark.ray


@pytest.mark.slow
def test_a_job_trains_where_lcg_is_not_installed(tmp_path):
    venv.create(tmp_path / "venv", symlinks=True)
    (packages,) = (tmp_path / "venv").glob("lib/*/site-packages")
    (others := tmp_path / "dependencies").mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "lcg" not in entry.name:
            (others / entry.name).symlink_to(entry)
    (packages / "dependencies.pth").write_text(f"{others}\n")
    programs, variables = tmp_path / "venv" / "bin", {"PYTHONPATH": "", "PIP_NO_INDEX": "1"}
    assert subprocess.run(
        [programs / "python", "-c", "import lcg"], env=variables, capture_output=True, check=False
    ).returncode

    with running_cluster(tmp_path, variables, programs) as cluster:
        command = ["python", "-m", "lcg", "train", "quick", "--iterations=2", "--set=validation.instances=3"]
        command += ["--set=resources.env_runners=1"]  # A worker, too, must find LCG.
        flags = ["--runtime-env", "platform/cluster/runtime_env.yaml"]
        assert "2 iterations" in cluster.run(*cluster.job(*command, "--out", tmp_path / "run", flags=flags))
    assert Policy.load(tmp_path / "run" / "policy").card.configuration["iterations"] == 2
