"""Colour by tabu search (Hertz and de Werra, 1987), with the tenure of Galinier and Hao (1999)."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel

MOST_SCANNED_MESSAGES = 256  # A move looks at no more clashing ones, so that it stays quick on a large network.


class _State(NamedTuple):
    color: Ints
    around: NDArray[np.int32]  # (messages, colors): neighbours with each colour
    tabu_until: Ints  # (messages, colors)
    clashing: Ints  # Messages with a clash, in the first `counters[1]` places
    place: Ints  # Of each message in `clashing`, or −1
    counters: Ints  # Moves made, clashing messages, clashing edges, the fewest such edges so far


class TabuSearch:
    """This searches for a proper colouring. A colour of `start` past the palette becomes the one that clashes least."""

    def __init__(self, network: Network, colors: int, rng: Generator, start: Ints | None = None) -> None:
        size = network.messages
        self._graph, self._rng = network.neighbors, rng
        self._state = _State(
            np.full(size, -1) if start is None else np.where(start < colors, start, -1),
            np.zeros((size, colors), np.int32),
            np.zeros((size, colors), np.int64),
            np.empty(size, np.int64),
            np.full(size, -1),
            np.zeros(4, np.int64),
        )
        _prepare(self._graph, self._state)

    @property
    def colors(self) -> Ints:
        """Return the colouring at which the search stands, whether it is proper or not."""
        return self._state.color

    @property
    def moves(self) -> int:
        return int(self._state.counters[0])

    def run(self, work: int, moves: int = 2**62) -> Ints | None:
        """Return a proper colouring, or None once `work` is spent or the search has made `moves` in all."""
        _run(self._graph, self._state, self._rng, work, moves)
        return self._state.color if self._state.counters[1] == 0 else None


@kernel(interpretable=True)
def _prepare(graph: Adjacency, state: _State) -> None:
    for unplaced in (False, True):
        for v in range(len(state.color)):
            if (state.color[v] < 0) == unplaced:
                if unplaced:
                    state.color[v] = state.around[v].argmin()
                state.counters[2] += state.around[v, state.color[v]]
                for link in range(graph.start[v], graph.start[v + 1]):
                    state.around[graph.members[link], state.color[v]] += 1
    state.counters[3] = state.counters[2]
    for v in range(len(state.color)):
        _file(state.color, state.around, state.clashing, state.place, state.counters, v)


@kernel(nogil=True, interpretable=True)
def _run(graph: Adjacency, state: _State, rng: Generator, work: int, moves: int) -> None:
    color, around, tabu_until, clashing, place, counters = state
    colors = around.shape[1]
    ties = np.empty(MOST_SCANNED_MESSAGES * colors, np.int64)
    while work > 0 and counters[1] and counters[0] < moves:
        counters[0] += 1
        now, scanned, record = counters[0], min(counters[1], MOST_SCANNED_MESSAGES), counters[3] - counters[2]
        offset = int(rng.random() * (counters[1] - scanned + 1))
        best, tied = 2**30, 0
        for v in clashing[offset : offset + scanned]:
            own = around[v, color[v]]
            for c in range(colors):
                change = around[v, c] - own
                if change <= best and c != color[v] and (tabu_until[v, c] < now or change < record):
                    if change < best:
                        best, tied = change, 0
                    ties[tied] = v * colors + c
                    tied += 1
        work -= scanned * colors + 100
        if not tied:
            continue
        v, new = divmod(ties[int(rng.random() * tied)], colors)
        old, color[v] = color[v], new
        # The rare long tenure breaks the cycles that small graphs otherwise stay in.
        tenure = int(rng.random() * (10 if rng.random() < 0.999 else 1000) + 0.6 * scanned)
        tabu_until[v, old] = now + tenure
        counters[2] += best
        counters[3] = min(counters[3], counters[2])
        _file(color, around, clashing, place, counters, v)
        for u in graph.members[graph.start[v] : graph.start[v + 1]]:
            around[u, old] -= 1
            around[u, new] += 1
            if color[u] == old or color[u] == new:
                _file(color, around, clashing, place, counters, u)
        work -= 3 * (graph.start[v + 1] - graph.start[v])


@kernel(forceinline=True)
def _file(color: Ints, around: NDArray[np.int32], clashing: Ints, place: Ints, counters: Ints, v: int) -> None:
    """Put `v` into the list of clashing messages, or take it out."""
    clashes = around[v, color[v]] > 0
    if clashes and place[v] < 0:
        place[v], clashing[counters[1]] = counters[1], v
        counters[1] += 1
    elif not clashes and place[v] >= 0:
        counters[1] -= 1
        last = clashing[counters[1]]
        clashing[place[v]], place[last] = last, place[v]
        place[v] = -1
