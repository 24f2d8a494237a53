"""Attempt a target by local search, with restarts that grow longer and vary their start."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from lcg_core.algebra.mds import mds_vectors
from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Ints
from lcg_solvers.context import SLICE_WORK, Attempt, Steps
from lcg_solvers.search.binary import BinarySearch, layer_dimensions
from lcg_solvers.search.lifting import lifted
from lcg_solvers.search.local import LocalSearch
from lcg_solvers.search.subspace import SubspaceSearch
from lcg_solvers.search.tabu import TabuSearch
from lcg_solvers.search.time_slots import TimeSlotSearch
from lcg_solvers.state import Kind

Search = TabuSearch | LocalSearch | SubspaceSearch | TimeSlotSearch

WORK_PER_CUBED_NODE = 50_000  # A target is then given up, so that a small network that stays open ends early.
SLICE_WORK_PER_NODE = 25_000  # A small network takes smaller slices, so that no method waits long for its turn.
FIRST_BINARY_SLICES = 15  # For each stream. The time to succeed varies widely with the start, so restarts come early.
BINARY_PATIENCE_FACTOR = 3  # The search over GF(2) is the likeliest to succeed late, so it is given up last.
LEAST_COLOR_SHARE = 0.92  # With two colours each, tabu search does not get below this share of twice the colours.
SECONDS_PER_ENTRY = 5e-10  # Of a tableau, in one step of elimination


def restarting(begin: Callable[[Attempt, int], Search], first_slices: int) -> Callable[[Attempt], Steps]:
    """Make a method of a function that begins a search. Its first run has so many slices for each 300 arcs."""

    def method(attempt: Attempt) -> Steps:
        first_run = (1 + len(attempt.nodes.arcs) // 300) * first_slices * SLICE_WORK // (work := _slice(attempt))
        for restart, slices in _runs(attempt, first_run, 1.5, 1):
            search = begin(attempt, restart)
            longest_move = _seconds_to_eliminate(attempt) if isinstance(search, SubspaceSearch) else 0
            for _ in range(slices):
                if not attempt.clock.affords(longest_move):
                    return None
                if (found := search.run(work)) is not None:
                    return attempt.offer(found, "search")
                yield SLICE_WORK

    return method


def binary(attempt: Attempt) -> Steps:
    """Search over GF(2), and for any other field lift what is found. Where that fails, search on from nearby."""
    (_, streams, dimensions), network = attempt.target, attempt.reduction.network
    if network.field == 2 and not layer_dimensions(streams, dimensions):
        network, streams = attempt.nodes, 1
    if not layer_dimensions(streams, dimensions):
        return
    for _, slices in _runs(attempt, FIRST_BINARY_SLICES * streams, 1.3, BINARY_PATIENCE_FACTOR):
        search = BinarySearch(network, streams, dimensions, attempt.rng)
        for _ in range(slices):
            if (found := search.run(_slice(attempt))) is not None:
                vectors, failing = (found, found[:0]) if network.field == 2 else lifted(attempt.nodes, found)
                if not len(failing):
                    return attempt.offer(vectors, "search")
                search.disturb(failing)
            yield SLICE_WORK


def tabu(attempt: Attempt, restart: int) -> Search:
    nodes, colors, rng = attempt.nodes, attempt.target.dimensions, attempt.rng
    start = rng.integers(colors, size=nodes.messages) if restart else _by_popularity(attempt.start(Kind.ORTHOGONAL))
    return TabuSearch(nodes, colors, rng, start)


def two_colors_each(attempt: Attempt) -> Steps:
    """Where colours are many and large, two for each message often take fewer than twice as many."""
    if attempt.target.streams == 2 and attempt.target.dimensions >= LEAST_COLOR_SHARE * attempt.usual_colors:
        yield from restarting(tabu, 16)(attempt)


def local(attempt: Attempt, restart: int) -> Search:
    _, streams, dimensions = attempt.target
    start, usual = attempt.start(Kind.ONE_TO_ONE), attempt.usual_colors
    if restart % 3 == 1 and streams * len(attempt.state.clique) <= dimensions:
        return TabuSearch(attempt.nodes, dimensions, attempt.rng, _by_popularity(start))  # A fractional colouring
    colors = (usual + streams, usual, 2 * usual)[restart % 3]
    colors = min(colors, attempt.state.palette(streams) or colors)
    if (field := attempt.nodes.field) and attempt.state.question.streams:  # A longer MDS code would need more streams.
        colors = min(colors, max(field, dimensions) + 1)
    return LocalSearch(attempt.nodes, colors, dimensions, attempt.rng, None if restart % 2 else _by_popularity(start))


def subspace(attempt: Attempt, restart: int) -> Search:
    """Start from a colouring with few clashes, or from the best scheme without its least used axes."""
    fresh = restart % 2 == (attempt.target.streams > 1)
    start = None if fresh else _narrowed(attempt, restart)
    return SubspaceSearch(attempt.nodes, attempt.target.dimensions, attempt.rng, start)


def with_antennas(attempt: Attempt, restart: int) -> Search:
    """Several antennas tell equal vectors apart, so colours too are searched as vectors, unless they are time slots."""
    state, (kind, streams, dimensions) = attempt.state, attempt.target
    if kind == Kind.ORTHOGONAL or (kind == Kind.ONE_TO_ONE and streams > 1 and restart % 3 == 0):
        slots = None if restart else _by_popularity(attempt.start(Kind.ORTHOGONAL))
        return TimeSlotSearch(attempt.nodes, dimensions, state.question.antennas, attempt.rng, slots)
    colors = dimensions + (1 + restart % 4) * streams
    offered = None if kind == Kind.SUBSPACE else mds_vectors(min(colors, state.palette(streams) or colors), dimensions)
    start = None if restart % 2 or kind == Kind.ONE_TO_ONE else _narrowed(attempt, restart)
    if start is None:
        units = np.eye(dimensions, dtype=np.int64)[: None if offered is None else len(offered)]
        start = units[attempt.rng.integers(len(units), size=attempt.nodes.messages)]
    return SubspaceSearch(attempt.nodes, dimensions, attempt.rng, start, state.question.antennas, offered)


def _narrowed(attempt: Attempt, restart: int) -> Ints | None:
    """Return the best vectors so far without their least used axes, which later restarts choose more freely."""
    kind, _, dimensions = attempt.target
    if (best := attempt.start(kind)) is None or best.dimensions < dimensions:
        return None
    vectors = best.precoders.reshape(attempt.nodes.messages, -1)
    use = np.count_nonzero(vectors, axis=0) * attempt.rng.uniform(1, 1 + restart / 4, best.dimensions)
    return vectors[:, np.argsort(-use)[:dimensions]]


def _seconds_to_eliminate(attempt: Attempt) -> float:
    """Guess the time of a move, which cannot be cut short, if every receiver that it reaches must eliminate afresh."""
    needs, space = attempt.nodes.needs, attempt.target.dimensions * attempt.state.question.antennas
    return SECONDS_PER_ENTRY * needs.touched.degrees().max() * min(needs.heard.degrees().max(), space) * space**2


def _slice(attempt: Attempt) -> int:
    return min(SLICE_WORK, SLICE_WORK_PER_NODE * attempt.nodes.messages)


def _runs(attempt: Attempt, first: int, growth: float, patience: int) -> Iterator[tuple[int, int]]:
    """Yield the number and the slices of each run, until it is time to give the target up."""
    left = patience * WORK_PER_CUBED_NODE * max(attempt.nodes.messages, 8) ** 3 // _slice(attempt)
    for restart in count():
        yield restart, (slices := min(left, int(first * growth**restart)))
        if not (left := left - slices):
            return


def _by_popularity(scheme: Scheme | None) -> Ints | None:
    """Return a scheme's colours, renumbered so that a smaller palette cuts off the rarest colours."""
    if scheme is None or scheme.colors is None:
        return None
    return np.argsort(-np.bincount(scheme.colors.ravel()), kind="stable").argsort()[scheme.colors.ravel()]
