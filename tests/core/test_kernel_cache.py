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
    """A copy of the core package, without its caches."""
    shutil.copytree(ROOT / "core/lcg_core", tmp_path / "lcg_core", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def printed(script, folder, **variables):
    env = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"} | variables
    run = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_an_edit_to_a_called_kernel_changes_the_callers_result(copy):
    """`caught_up` calls `clear`, which is in another file."""
    script = """if True:
        import numpy as np
        from lcg_core.algebra.elimination import free_filters
        from lcg_core.algebra.receivers import caught_up, listening
        from lcg_core.problem.network import Adjacency
        receivers = listening(Adjacency(np.zeros(2, int), np.zeros(0, int)), np.ones((1, 1), int), 3, 3, 0)
        print(free_filters(caught_up(receivers, 0, 3, 2)), len(caught_up.outer.stats.cache_hits))
    """
    assert [printed(script, copy) for _ in range(2)] == [["3", "0"], ["3", "1"]]  # The second run compiles nothing.
    called = copy / "lcg_core" / "algebra" / "elimination.py"
    called.write_text(called.read_text().replace("for axis in range(space):", "for axis in range(space - 1):"))
    assert printed(script, copy) == ["2", "0"]
    assert len(list(copy.rglob("receivers.caught_up-*.nbi"))) == 1  # The old code is gone.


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
