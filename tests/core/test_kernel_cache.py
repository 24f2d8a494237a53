"""Compiled kernels are kept between processes, and never outlive their sources."""

import os
import shutil
import subprocess
import sys

import pytest

from known import ROOT

ONE = "from lcg_core.runtime.kernels import kernel\n\n@kernel\ndef one():\n    return 1\n"


@pytest.fixture
def copy(tmp_path):
    """A copy of two packages, without their caches."""
    for package in ("core/lcg_core", "envs/lcg_envs"):
        shutil.copytree(
            ROOT / package, tmp_path / package.partition("/")[2], ignore=shutil.ignore_patterns("__pycache__")
        )
    return tmp_path


def printed(script, folder, **variables):
    env = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"} | variables
    run = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_an_edit_to_a_called_kernel_changes_the_callers_result(copy):
    """`spans` calls `null_interference`, which calls `null`. Each is in a file of its own."""
    script = """if True:
        import numpy as np
        from lcg_core.problem.network import Network
        from lcg_envs.batch import Batch
        from lcg_envs.instance import Instance, Rules
        from lcg_envs.spans import spans
        batch = Batch.begin([Instance.rank_reduction(Network.from_arcs(2, [[0, 1]]), 2)], [0], Rules())
        batch.messages["choice"][0] = 1
        print(spans(batch, np.ones(2, bool)).rank[1], len(spans.stats.cache_hits))
    """
    assert [printed(script, copy) for _ in range(2)] == [["1", "0"], ["1", "1"]]  # The second run compiles nothing.
    called = copy / "lcg_core" / "algebra" / "elimination.py"
    called.write_text(called.read_text().replace("return left - 1", "return left"))
    assert printed(script, copy) == ["0", "0"]
    assert len(list(copy.rglob("spans.spans-*.nbi"))) == 1  # The old code is gone.


@pytest.mark.parametrize("shared", [False, True])
def test_where_nothing_else_is_writable_the_cache_is_a_folder_that_others_cannot_write_to(copy, shared):
    """Permissions do not hold root back, so files stand where the two usual folders would be made."""
    (copy / "lcg_core" / "one.py").write_text(ONE)
    for blocker in (copy / "lcg_core" / "__pycache__", home := copy / "home"):
        blocker.touch()
    usual = copy / f"lcg-kernels-{os.getuid()}"
    if shared:
        usual.mkdir()
        usual.chmod(0o777)
    variables = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "TMPDIR": str(copy)}
    assert printed("from lcg_core.one import one; print(one())", copy, **variables) == ["1"]
    assert (usual.stat().st_mode & 0o777, len(list(usual.rglob("*.nbi")))) == ((0o777, 0) if shared else (0o700, 1))
