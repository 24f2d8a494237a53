"""Compile, or load from the cache, every kernel that a request can need."""

import logging
import os
import subprocess
import sys
import threading
from typing import Any, Literal

from numba.core import event

from lcg.solving.solve import solve
from lcg_planning.planner import plan

# Two streams reach 2/5 here, which takes every kind of search, and a Shannon bound to prove.
PENTAGON = {"messages": 5, "arcs": [[v, (v + step) % 5] for v in range(5) for step in (1, 4)]}
TRIANGLE_HEARD = {"messages": 4, "arcs": [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]}
# This needs a choice of sources and channels, the search under an MCS table, and an annealed frame.
TWO_CELLS = {"gains_db": [[40, 20], [30, 25], [20, 40]], "noise_db": 0, "serving": "any", "channels": 2, "mcs": "5g-nr"}


def warm_up(policy: bool = True) -> None:
    warm_up_solvers(policy)
    warm_up_planner()


def warm_up_solvers(policy: bool = True) -> None:
    solve(PENTAGON)
    solve(PENTAGON, engine="sli")
    solve(PENTAGON, antennas=2, dimensions=2)
    if policy:
        solve(TRIANGLE_HEARD, engine="policy", samples=1)


def warm_up_planner() -> None:
    plan({"gains_db": [[30, 30], [0, 30]]}, objective="sum")
    plan(TWO_CELLS, slots=3)


def warm_up_planner_aside() -> threading.Event:
    """Load the planner's kernels now if they are cached, or else in the background. The event says when they are ready.

    A child compiles them, because every clock of a process stands still while that process compiles.
    """

    def compile_and_load() -> None:
        compile_in_child("planner")
        warm_up_planner()
        ready.set()

    ready = threading.Event()
    try:
        with event.install_listener("numba:compile", _OnlyFromCache()):
            warm_up_planner()
        ready.set()
    except _NotCachedError:
        threading.Thread(target=compile_and_load, daemon=True).start()
    return ready


class _NotCachedError(Exception):
    """A kernel would have to be compiled."""


class _OnlyFromCache(event.Listener):
    def on_start(self, _: Any) -> None:
        raise _NotCachedError

    def on_end(self, _: Any) -> None:
        pass


def compile_in_child(part: Literal["solvers", "planner"]) -> None:
    """Fill the cache from a process that ends with this one. Unlike Numba, a wait for it can be interrupted at once."""
    command = [sys.executable, "-P", "-m", __name__, part]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as child:
        try:
            child.wait()
        finally:
            child.kill()
            child.wait()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # This returns once the parent's end of the pipe closes.
    os._exit(1)


if __name__ == "__main__":
    logging.getLogger("lcg").addHandler(logging.StreamHandler())
    logging.getLogger("lcg").setLevel(logging.INFO)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    {"solvers": warm_up_solvers, "planner": warm_up_planner}[sys.argv[1]]()
