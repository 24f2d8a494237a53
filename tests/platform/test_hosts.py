"""Machines that are not like ours: read-only, short of memory, without fcntl, or with another Python."""

import os
import re
import runpy
import subprocess
import sys
import tomllib

import pytest

from known import ROOT
from lcg.cluster import private
from lcg_core import kernel_cache

SOLVE = f"import lcg; print(lcg.solve({str(ROOT / 'examples' / 'subspace.json')!r}, engine='policy').dof)"


def python(script, **variables):
    return subprocess.run(
        [sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True, check=False
    )


def test_a_policy_solves_without_fcntl_torch_or_ray():
    blocked = "import sys; sys.modules.update(fcntl=None, torch=None, ray=None); import lcg_models.store; "
    run = python(blocked + SOLVE)
    assert run.stdout == "1/3\n", run.stderr


def test_kernels_are_cached_in_a_private_folder_where_nothing_else_is_writable(tmp_path):
    """Permissions do not hold root back, so files stand where the two cache folders would be made."""
    (package := tmp_path / "lcg_core").mkdir()
    for name in ("__init__.py", "kernel_cache.py"):
        (package / name).write_bytes((ROOT / "core" / "lcg_core" / name).read_bytes())
    (package / "kernel.py").write_text("from numba import njit\n\n@njit(cache=True)\ndef one():\n    return 1\n")
    for blocker in (package / "__pycache__", tmp_path / "home"):
        blocker.touch()
    variables = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    script = "import numba, lcg_core.kernel; print(lcg_core.kernel.one())"
    run = python(script, PYTHONPATH=str(tmp_path), NUMBA_CACHE_DIR="", **variables)
    assert run.stdout == "1\n", run.stderr
    (folder,) = tmp_path.glob("lcg-kernels-*")
    assert (folder.stat().st_mode & 0o777, len(list(folder.rglob("*.nbi")))) == (0o700, 1)


def test_a_cache_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (usual := kernel_cache._private_folder()).chmod(0o777)
    assert kernel_cache._private_folder() != usual


def test_too_little_memory_is_said_plainly():
    script = f"""if True:
        import resource, sys, psutil
        from lcg.cli import main
        limit = psutil.Process().memory_info().vms + 20 * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        sys.argv = ["lcg", "solve", {str(ROOT / "examples" / "subspace.json")!r}, "--engine=policy"]
        main()
    """
    run = python(script)
    assert run.returncode == 2, run.stderr
    assert re.fullmatch(r"error: there is not enough memory for this command: raise its limit .*\n", run.stderr)


def test_an_older_python_is_told_which_image_to_use(monkeypatch, capsys):
    monkeypatch.setattr(sys, "version_info", (3, 10, 0))
    with pytest.raises(SystemExit, match="2"):
        runpy.run_module("lcg", run_name="__main__")
    assert "py311" in capsys.readouterr().err


def test_private_names_of_rays_stand_in_one_module_for_the_versions_that_we_install():
    from ray._private import ray_constants
    from ray._private.state import state
    from ray.tune import Trainable

    assert hasattr(ray_constants, "ENABLE_RAY_CLUSTER")
    assert callable(state.get_cluster_config)
    assert "_setup_logdir" in Trainable.__init__.__code__.co_names
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert any(line.startswith("ray[") and line.endswith(private.RAY_VERSIONS) for line in dependencies)
    pattern = re.compile(
        r"\b(ray|serve)(\.\w+)*\._[a-z]|from ray\S* import .*\b_[a-z]|_learner_connector|_setup_logdir"
    )
    sources = [path for folder in ("platform", "serve") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in sources if pattern.search(path.read_text())] == ["private.py"]
