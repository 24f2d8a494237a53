"""Compiled kernels are kept between processes, and never outlive their sources."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from general import network, problems
from known import ROOT
from lcg.solving.warm import compile_in_children
from lcg_core.runtime.kernels import Kernel
from lcg_solvers.exact.backtrack import backtrack
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.search.local import LocalSearch
from lcg_solvers.search.subspace import SubspaceSearch
from lcg_solvers.search.tabu import TabuSearch
from lcg_solvers.structure.cliques import largest_acyclic, largest_clique
from lcg_solvers.structure.reduction import Reduction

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


def test_processes_that_start_together_compile_once_and_the_wait_is_off_the_clock(copy):
    """Each misses the kernel, and goes on only when the other has too. Compiling then takes over two seconds."""
    (copy / "lcg_core" / "one.py").write_text(ONE)
    script = """if True:
        import os, pathlib, time
        from numba.core import event
        from lcg_core.one import one
        from lcg_core.runtime.compiling import MISSING, OnStart, now
        def meet():
            (folder := pathlib.Path(os.environ["PYTHONPATH"])).joinpath(f"{os.getpid()}.missed").touch()
            for _ in range(600):
                time.sleep(0.1 if len(list(folder.glob("*.missed"))) < 2 else 0)
        event.register(MISSING, OnStart(meet))
        event.register("numba:compile", OnStart(lambda: time.sleep(2)))
        began = now()
        print(one(), now() - began < 2, len(one.outer.stats.cache_hits))
    """
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(printed, [script] * 2, [copy] * 2)) == [["1", "True", "0"], ["1", "True", "1"]]


def test_constants_and_callers_share_one_compiled_form(copy):
    (copy / "lcg_core" / "three.py").write_text(
        "from lcg_core.algebra.lanes import whole_lanes\nfrom lcg_core.runtime.kernels import kernel\n\n"
        "@kernel\ndef three(n):\n    return whole_lanes(1) + whole_lanes(9) + whole_lanes(n)\n"
    )
    script = "from lcg_core.three import *; print(three(17), len(whole_lanes.inner.signatures), whole_lanes(3))"
    assert printed(script, copy) == ["48", "1", "8"]


def test_after_lcg_compile_other_requests_compile_nothing(cli):
    assert cli("compile")[0] == 0
    script = """if True:
        import lcg
        from lcg_core.runtime.compiling import only_from_cache
        with only_from_cache():
            print(lcg.solve("house.edges", engine="policy").dof, lcg.solve("pentagon.json", streams=2).dof)
            print(lcg.plan({"gains_db": [[30, 9, 20], [25, 30, 9], [9, 20, 30]]}, mcs="802.11ax").ended)
    """
    subprocess.run([sys.executable, "-c", script], cwd=ROOT / "examples", check=True)


def test_a_part_that_fails_is_no_success():
    assert not compile_in_children(["no such part"], quiet=True)


def test_a_small_first_question_compiles_nothing_and_has_the_usual_answer(cli, tmp_path):
    command = ["solve", str(ROOT / "examples/subspace.json")]
    script, env = "from lcg.cli import main; main()", os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first = subprocess.run(
        [sys.executable, "-c", script, *command], env=env, capture_output=True, text=True, check=True
    )
    assert not list(tmp_path.rglob("*.nbi"))
    searches({"messages": 2, "arcs": [[0, 1]]}, 1, 1, 0)  # With these in the cache, the next answer is a compiled one.
    assert first.stdout.partition("Precoders")[2] == cli(*command)[1].partition("Precoders")[2] != ""


def searches(request, dimensions, antennas, seed):
    """Return where every interpretable kernel ends, and the generator with it."""
    stated, rng = network(request), np.random.default_rng(seed)
    found = [largest_clique(stated), largest_acyclic(stated), dsatur(stated), Reduction.of(stated).stand_in]
    found.append(backtrack(stated, dimensions, [], 10_000))
    for search in (
        TabuSearch(stated, dimensions, rng),
        LocalSearch(stated, dimensions + 1, dimensions, rng),
        SubspaceSearch(stated, dimensions, rng, antennas=1 if stated.field else antennas),
    ):
        search.run(30_000)
        found.append(search._state[0])
    return repr(found), rng.random()


@settings(max_examples=60)
@given(problems(6), st.integers(2, 4), st.integers(1, 2), st.integers(0, 999))
def test_python_runs_the_interpretable_kernels_to_the_same_end(request_, dimensions, antennas, seed):
    compiled = searches(request_, dimensions, antennas, seed)
    with pytest.MonkeyPatch.context() as patch, np.errstate(all="ignore"):
        patch.setattr(Kernel, "__call__", lambda called, *arguments: called.function(*arguments))
        assert searches(request_, dimensions, antennas, seed) == compiled
