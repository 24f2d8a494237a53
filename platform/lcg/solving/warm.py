"""Compile, or load from the cache, every kernel that a request can need. Each of the PARTS can have its own core."""

import gc
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from subprocess import DEVNULL, PIPE, Popen

import numpy as np

from lcg.cluster.connection import cores
from lcg.solving.solve import solve
from lcg_core.problem.network import Network
from lcg_core.runtime.compiling import NotCachedError, only_from_cache
from lcg_core.verifiers.scheme import decoding_fault
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_planning.planner import plan
from lcg_solvers.bounds.programme import Programme
from lcg_solvers.search.binary import BinarySearch
from lcg_solvers.search.subspace import SubspaceSearch
from lcg_solvers.side_information.blocks import scheme_of
from lcg_solvers.side_information.chain import annealed_chain
from lcg_solvers.side_information.cover import Cover
from lcg_solvers.side_information.rewiring import Rewiring

# Two streams reach 2/5 here, which takes every kind of search, and a Shannon bound to prove.
PENTAGON = {"messages": 5, "arcs": [[v, (v + step) % 5] for v in range(5) for step in (1, 4)]}
TRIANGLE_HEARD = {"messages": 4, "arcs": [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]}
# This needs a choice of sources and channels, the search under an MCS table, and an annealed frame.
TWO_CELLS = {"gains_db": [[40, 20], [30, 25], [20, 40]], "noise_db": 0, "serving": "any", "channels": 2, "mcs": "5g-nr"}
PAIR = Network.from_arcs(2, np.array([[0, 1], [1, 0]]))


def _policy() -> None:
    from lcg_models.inference import act
    from lcg_models.policy import Policy

    act(Policy.load(), _batch())
    _episodes()
    solve(TRIANGLE_HEARD, engine="policy", samples=1)


def _episodes() -> None:
    advance(_batch(), np.ones(PAIR.messages, np.int64))


def _batch() -> Batch:
    return Batch.begin([Instance.rank_reduction(PAIR, 2)], [0], Rules())


def _searches() -> None:
    """These take the longest of a solve's kernels, and it comes to them late."""
    rng = np.random.default_rng(0)
    SubspaceSearch(PAIR, 2, rng, start=np.eye(2, dtype=np.int64)).run(1)
    BinarySearch(PAIR, 1, 2, rng, start=np.array([[1, 2]])).run(1)
    Programme(PAIR).grow()


def _many_dimensions() -> None:
    ring = Network.from_side_information([[(v + 1) % 50] for v in range(50)])
    list(annealed_chain(ring, rng := np.random.default_rng(0), 1, 1))
    (cover := Cover(ring, rng)).run(1)
    (search := Rewiring(ring, rng)).repaired(search.merged(cover.block().ends), 1)
    for vectors in (scheme_of(cover.block()).precoders, np.ones((50, 1, 50), np.int64)):
        decoding_fault(ring.asking(field=2), vectors)


def _solvers() -> None:
    solve(PENTAGON, engine="sli")
    solve(PENTAGON, antennas=2, dimensions=2)
    solve(PENTAGON)


def _planner() -> None:
    plan(TWO_CELLS, slots=3)
    plan({"gains_db": [[30, 30], [0, 30]]}, objective="sum")


# The longest chains of kernels come first, so that the cores end at about the same time.
PARTS: dict[str, Callable[[], None]] = {
    "policy": _policy,
    "searches": _searches,
    "episodes": _episodes,
    "planner": _planner,
    "solvers": _solvers,
    "dimensions": _many_dimensions,
}
SOLVING = ("policy", "searches", "episodes", "solvers", "dimensions")


def warm_up(parts: Sequence[str] = tuple(PARTS)) -> None:
    for part in parts:
        PARTS[part]()


def load_cached(parts: Sequence[str]) -> bool:
    """Warm up as far as the cache allows, and say whether it had everything."""
    try:
        with only_from_cache():
            warm_up(parts)
    except NotCachedError:
        return False
    return True


def warm_up_planner_aside() -> threading.Event:
    """Load the planner's kernels now if they are cached, or else in the background. The event says when they are ready.

    A child compiles them, because every clock of a process stands still while that process compiles.
    """

    def compile_and_load() -> None:
        compile_in_children(["planner"])
        warm_up(["planner"])
        ready.set()

    ready = threading.Event()
    if load_cached(["planner"]):
        ready.set()
    else:
        threading.Thread(target=compile_and_load, daemon=True).start()
    return ready


def compile_aside(parts: Sequence[str], at_once: int | None = None) -> None:
    """Let children fill the cache in the background. This process waits only for a kernel that one is compiling."""
    threading.Thread(target=compile_in_children, args=(parts, at_once, True), daemon=True).start()


def compile_in_children(parts: Sequence[str], at_once: int | None = None, quiet: bool = False) -> bool:
    """Fill the cache from processes that end with this one, by default one for each core. Say whether all succeeded.

    Unlike Numba, a wait for them can be interrupted at once.
    """
    children: list[Popen[bytes]] = []
    try:
        for part in parts:
            while sum(child.poll() is None for child in children) >= (at_once or cores()):
                time.sleep(0.1)
            command, output = [sys.executable, "-P", "-m", __name__, part], DEVNULL if quiet else None
            children.append(Popen(command, stdin=PIPE, stdout=output, stderr=output, process_group=0))
        return {child.wait() for child in children} == {0}
    finally:
        for child in children:
            child.kill()
            child.communicate()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # This returns once the parent's end of the pipe closes.
    os._exit(1)


if __name__ == "__main__":
    gc.set_threshold(500_000, 20, 20)  # Numba keeps most of the objects that it makes.
    logging.getLogger("lcg").addHandler(logging.StreamHandler())
    logging.getLogger("lcg").setLevel(logging.INFO)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warm_up(sys.argv[1:])
