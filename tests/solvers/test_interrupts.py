import os
import signal
import subprocess
import sys

import pytest

from known import random_network
from lcg_solvers.exact.coloring import coloring_formula
from lcg_solvers.exact.formula import Verdict, deciding

SIGNALS = 5


def interrupt(solver):
    """Press Ctrl-C several times while a solver works on a hard model, and count how often our handler runs."""
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    # Gurobi's model must fit the licence that comes with gurobipy, and be hard enough that no second one is started.
    graph, colors = (random_network(62, 0.095, 0), 5) if solver == "gurobi" else (random_network(100, 0.3, 0), 14)
    caught, before = [], signal.signal(signal.SIGINT, lambda *_: caught.append(1))
    try:
        next(steps := deciding(coloring_formula(graph, colors, []), solver))
        for _ in range(SIGNALS):  # Each waits for the last, as two that come before Python next runs count as one.
            with subprocess.Popen(["sh", "-c", f"sleep 0.1; kill -INT {os.getpid()}"]) as pressing:
                while pressing.poll() is None:
                    if next(steps) is not Verdict.UNDECIDED:
                        steps = deciding(coloring_formula(graph, colors, []), solver)
    finally:
        signal.signal(signal.SIGINT, before)
    return len(caught)


@pytest.mark.parametrize("solver", ["cadical", "gurobi"])
def test_ctrl_c_during_a_slice_of_the_solver_reaches_our_handler(solver):
    assert interrupt(solver) >= SIGNALS - 1  # Gurobi takes one that comes while it checks its licence.


def test_gurobi_prints_nothing_on_stdout_after_ctrl_c():
    """C buffers its output until the process ends, so this needs a process of its own."""
    pytest.importorskip("gurobipy")
    script = f"import runpy, sys; sys.path += {sys.path!r}; runpy.run_path({__file__!r})['interrupt']('gurobi')"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == b""
