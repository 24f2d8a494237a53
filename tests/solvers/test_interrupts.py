import os
import signal
import subprocess

from known import random_network
from lcg_solvers.exact.coloring import coloring_formula
from lcg_solvers.exact.formula import Verdict, deciding


def test_ctrl_c_during_a_slice_of_the_solver_reaches_our_handler():
    steps, caught = deciding(coloring_formula(random_network(100, 0.3, 0), 14, [])), []
    assert next(steps) is Verdict.UNDECIDED
    before = signal.signal(signal.SIGINT, lambda *_: caught.append(1))
    try:
        with subprocess.Popen(["sh", "-c", f"for _ in 1 2 3 4 5; do sleep 0.1; kill -INT {os.getpid()}; done"]) as keys:
            while keys.poll() is None:
                assert next(steps) is Verdict.UNDECIDED
    finally:
        signal.signal(signal.SIGINT, before)
    assert caught
