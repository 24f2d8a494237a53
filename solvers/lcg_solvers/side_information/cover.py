"""Cover the messages by cliques and cycles of side information.

In a clique each receiver holds all the other messages, and their sum serves them all. In a cycle each holds the next,
and the differences of neighbours save one transmission. A move breaks up a few *rings* of either kind that lie close
together, and covers their messages again in a random order. Annealing decides whether that stays.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel
from lcg_solvers.side_information.blocks import Block
from lcg_solvers.side_information.packing import packed_cliques

ALONE, CLIQUE, CYCLE = 0, 1, 2
MOST_BROKEN_RINGS = 4
LONGEST_WALK = 60  # Steps in search of rings to break
TEMPERATURE = 0.15  # In transmissions
FIRST_WORK_PER_MESSAGE = 20_000


class _State(NamedTuple):
    rings: Ints  # For each message: the kind of its ring, and the next message in it
    best: Ints  # The rings that have saved the most
    totals: Ints  # Transmissions saved, the most saved, the last stamp, the work left, and a message on no cycle
    stamp: Ints  # For each message, the search that last met it
    parent: Ints
    queue: Ints


SAVED, MOST_SAVED, STAMP, WORK, ON_NO_CYCLE = range(5)


def held_by_all(network: Network) -> tuple[Adjacency, Adjacency]:
    """List, for each message, those that all its receivers hold. Then list those of which the reverse is true too."""
    size, wanted, (wants, holds) = network.messages, network.wants.wanted, network.held.pairs()
    if network.groupcast:
        codes, holders = np.unique(wanted[wants] * size + holds, return_counts=True)
        wants, holds = np.divmod(codes[holders == np.bincount(wanted)[codes // size]], size)
    mutual = np.isin(holds * size + wants, wants * size + holds, assume_unique=True)
    rows = np.arange(size + 1)
    return Adjacency(wants.searchsorted(rows), holds), Adjacency(wants[mutual].searchsorted(rows), holds[mutual])


class Cover:
    """This searches for the cover that saves the most, from the colouring by `cliques`. The network has no weights."""

    def __init__(self, network: Network, rng: Generator) -> None:
        size, (self._held, self._mutual), self._rng = network.messages, held_by_all(network), rng
        self.cliques = packed_cliques(self._mutual, rng)
        rings, members = np.column_stack([np.full(size, ALONE), np.arange(size)]), self.cliques != np.arange(size)
        for v, leader in zip(members.nonzero()[0], self.cliques[members], strict=True):
            rings[v], rings[leader] = (CLIQUE, rings[leader, 1]), (CLIQUE, v)
        totals = np.array([members.sum(), 0, 0, 0, -1])
        self._state = _State(rings, rings.copy(), totals, *np.zeros((3, size), np.int64))
        _begin(self._held, self._mutual, self._state, rng)

    @property
    def saved(self) -> int:
        return int(self._state.totals[MOST_SAVED])

    def run(self, work: int) -> None:
        _run(self._held, self._mutual, self._state, self._rng, work)

    def block(self) -> Block:
        """Return the best cover as one graph, whose rings meet at the ground."""
        kinds, following = self._state.best.T.tolist()
        ends, vertices = np.zeros((len(kinds), 2), np.int64), 1
        for first in range(len(kinds)):
            v, before = first, 0
            while not (ends[v, 0] or ends[v, 1]):
                is_last = following[v] == first
                if kinds[v] == CYCLE:
                    ends[v] = before, 0 if is_last else vertices
                    before, vertices = vertices, vertices + (not is_last)
                else:
                    ends[v], vertices = (0, vertices), vertices + is_last
                v = following[v]
        return Block(np.arange(len(kinds)), ends, vertices - 1)


def first_cover(network: Network) -> Cover:
    """Cover by a short search that is always the same."""
    (cover := Cover(network, np.random.default_rng(0))).run(FIRST_WORK_PER_MESSAGE * network.messages)
    return cover


@kernel(nogil=True)
def _begin(held: Adjacency, mutual: Adjacency, state: _State, rng: Generator) -> None:
    """Cover what the cliques have left greedily, by ever longer cycles."""
    size, length = len(state.rings), 3
    changes, is_hopeless = np.empty((size + 1, 3), np.int64), np.zeros(size, np.bool_)
    while length < 3 * size:
        for v in range(size):
            if not is_hopeless[v]:
                _cover(held, mutual, state, v, length, changes, 0, rng)
                is_hopeless[v] = state.totals[ON_NO_CYCLE] == v
        length += 1 + length // 4
    _keep_if_best(state)


@kernel(nogil=True)
def _run(held: Adjacency, mutual: Adjacency, state: _State, rng: Generator, work: int) -> None:
    rings, totals, size = state.rings, state.totals, len(state.rings)
    changes, freed = np.empty((4 * size, 3), np.int64), np.empty(size, np.int64)
    totals[WORK] = work
    while totals[WORK] > 0:
        saved, count = totals[SAVED], 0
        v, to_break = int(rng.random() * size), 1 + int(rng.random() * MOST_BROKEN_RINGS)
        for _ in range(LONGEST_WALK):
            if rings[v, 0] != ALONE:
                count, to_break = _break(state, v, changes, count), to_break - 1
            if not to_break or held.start[v] == held.start[v + 1]:
                break
            v = held.members[held.start[v] + int(rng.random() * (held.start[v + 1] - held.start[v]))]
        for i in range(count):
            j = int(rng.random() * (i + 1))
            freed[i] = freed[j]
            freed[j] = changes[i, 0]
        last = count - 1
        for i in range(count):
            # The last message sits out until its turn. Otherwise a short cycle that blocks two would always come back.
            rings[freed[last], 0] = ALONE if i == last else CYCLE
            count = _cover(held, mutual, state, freed[i], size, changes, count, rng)
        if saved - totals[SAVED] > TEMPERATURE * rng.standard_exponential():
            for i in range(count - 1, -1, -1):
                rings[changes[i, 0], 0], rings[changes[i, 0], 1] = changes[i, 1], changes[i, 2]
            totals[SAVED] = saved
        _keep_if_best(state)
        totals[WORK] -= 200 + 20 * count


@kernel(forceinline=True)
def _keep_if_best(state: _State) -> None:
    if state.totals[SAVED] > state.totals[MOST_SAVED]:
        state.totals[MOST_SAVED] = state.totals[SAVED]
        for v in range(len(state.rings)):
            state.best[v, 0], state.best[v, 1] = state.rings[v, 0], state.rings[v, 1]


@kernel(forceinline=True)
def _change(state: _State, v: int, kind: int, following: int, changes: Ints, count: int) -> int:
    """Give a message its place in a ring. Note the old one after the `count` earlier changes, and count on."""
    changes[count, 0], changes[count, 1], changes[count, 2] = v, state.rings[v, 0], state.rings[v, 1]
    state.rings[v, 0], state.rings[v, 1] = kind, following
    return count + 1


@kernel(forceinline=True)
def _break(state: _State, v: int, changes: Ints, count: int) -> int:
    kind, before = state.rings[v, 0], count
    while state.rings[v, 0] != ALONE:
        count = _change(state, v, ALONE, v, changes, count)
        v = changes[count - 1, 2]
    state.totals[SAVED] -= count - before - 1 if kind == CLIQUE else 1
    return count


@kernel
def _cover(
    held: Adjacency, mutual: Adjacency, state: _State, v: int, longest: int, changes: Ints, count: int, rng: Generator
) -> int:
    """If a message is alone, let it join a clique, or else close a shortest cycle. Count on as `_change` does."""
    if state.rings[v, 0] != ALONE:
        return count
    u = _clique_to_join(mutual, state, v, rng.random())
    if u >= 0:
        count = _change(state, v, CLIQUE, state.rings[u, 1], changes, count)
        state.totals[SAVED] += 1
        return _change(state, u, CLIQUE, v, changes, count)
    u, following = _end_of_cycle(held, state, v, longest, rng.random()), v
    state.totals[SAVED] += u >= 0
    while u >= 0:
        count = _change(state, u, CYCLE, following, changes, count)
        u, following = state.parent[u], u
    return count


@kernel(forceinline=True)
def _clique_to_join(mutual: Adjacency, state: _State, v: int, turn: float) -> int:
    """Return a member of the largest clique that `v` can join, which may be a message that is alone, or −1."""
    rings, stamp, totals = state.rings, state.stamp, state.totals
    begin, degree, found, largest = mutual.start[v], mutual.start[v + 1] - mutual.start[v], -1, 0
    totals[STAMP], totals[WORK] = totals[STAMP] + 1, totals[WORK] - 10 * degree
    for link in range(begin, begin + degree):
        stamp[mutual.members[link]] = totals[STAMP]
    for k in range(degree):
        first = mutual.members[begin + (k + int(turn * degree)) % degree]
        u, size = rings[first, 1], 1
        while u != first and stamp[u] == totals[STAMP]:
            u, size = rings[u, 1], size + 1
        if u == first and rings[first, 0] != CYCLE and size > largest:
            found, largest = first, size
    return found


@kernel(forceinline=True)
def _end_of_cycle(held: Adjacency, state: _State, v: int, longest: int, turn: float) -> int:
    """Search breadth first among the messages that are alone. Return one that holds `v`, whose parents lead back."""
    rings, _, totals, stamp, parent, queue = state
    totals[STAMP], queue[0], parent[v], begin, end = totals[STAMP] + 1, v, -1, 0, 1
    for _ in range(longest):
        level, begin = begin, end
        for i in range(level, begin):
            u = queue[level + (i + int(turn * len(rings))) % (begin - level)]
            totals[WORK] -= 15 + 5 * (held.start[u + 1] - held.start[u])
            for link in range(held.start[u], held.start[u + 1]):
                w = held.members[link]
                if w == v:
                    return u
                if rings[w, 0] == ALONE and stamp[w] != totals[STAMP]:
                    stamp[w], parent[w], queue[end], end = totals[STAMP], u, w, end + 1
        if begin == end:
            totals[ON_NO_CYCLE] = v
            break
    return -1
