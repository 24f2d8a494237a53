"""Search codes whose vectors are differences of unit vectors.

Such a code is a graph. It has a vertex for each transmission and one more, the *ground*, and an edge for each message.
A receiver decodes if the edges that it hears do not join the ends of its own, and that holds over every field. A clique
is a bundle of parallel edges, and a cycle is a cycle.

To save a transmission, two vertices become one. Moves then give new ends to the edges that spoil a receiver, which
gains weight for as long as it fails. Sets of needs are the bits of words, so 64 receivers are followed at once.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel

Words = NDArray[np.uint64]
Costs = NDArray[np.float32]

# Costs and weights are in units of one failure at a receiver that has not failed before.
NOISE_COST = 0.6  # Each vertex costs a random amount up to this, which breaks ties and cycles.
OWN_COST, PARALLEL_COST = 0.6, 0.4  # For failing at its own receiver, and for each edge heard there with the same ends
WEIGHT_PER_FAILURE = 0.08  # A receiver that keeps failing comes to outweigh the others.
FORGOTTEN_SHARE = 0.02  # Each move takes this share of the gained weight, so old failures fade.
OWN_MOVE_SHARE = 0.25  # In this share of the moves the failing message moves, and otherwise an offender.
NO_MESSAGE = -1


class _State(NamedTuple):
    ends: Ints  # (messages, 2)
    wanted: Ints
    hearers: Words  # (words, messages): the needs that hear each
    sides: Words  # (vertices, words, 2): the needs at which a vertex is joined to their first end, and to their second
    suspects: Words  # The needs that may fail
    weight: Costs
    costs: Costs  # (vertices, vertices)
    leader: Ints  # For each vertex, one that it is joined to


class Rewiring:
    """This changes graphs for one network. A graph is given by the `ends` of each message, which count from 0."""

    def __init__(self, network: Network, rng: Generator) -> None:
        wanted, (heard, needs) = network.wants.wanted, network.links.T
        hears = np.zeros((network.messages, -(-len(wanted) // 64) * 64), bool)
        hears[heard, needs] = True
        if network.holding:
            hears[:, : len(wanted)] ^= np.arange(network.messages)[:, None] != wanted
        self._hearers = np.packbits(hears, axis=1, bitorder="little").view(np.uint64).T.copy()
        self._wanted, self._rng, self.work = np.ascontiguousarray(wanted), rng, 0

    def merged(self, ends: Ints) -> Ints:
        """Return the graph with a vertex fewer: two become one, where few receivers will fail for it."""
        gone, kept = _pair_to_merge(self._state(ends), self._rng)
        ends = np.where(ends == gone, kept, ends)
        return ends - (ends > gone)

    def repaired(self, ends: Ints, work: int) -> Ints | None:
        """Return a graph on the same vertices with which every receiver decodes, or None once `work` is spent."""
        state = self._state(ends)
        self.work += work - _run(state, self._rng, work)
        return None if state.suspects.any() else state.ends

    def _state(self, ends: Ints) -> _State:
        vertices, words = max(2, ends.max() + 1), len(self._hearers)
        sides, suspects = np.empty((vertices, words, 2), np.uint64), np.zeros(words, np.uint64)
        weight, costs = np.ones(len(self._wanted), np.float32), np.empty((vertices, vertices), np.float32)
        return _State(ends.copy(), self._wanted, self._hearers, sides, suspects, weight, costs, np.arange(vertices))


@kernel(nogil=True)
def _run(state: _State, rng: Generator, work: int) -> int:
    """Move until no need fails, and return the work that is left."""
    ends, wanted, _, sides, suspects, weight, costs, _ = state
    listed = np.empty(len(wanted), np.int64)
    work -= _find_sides(state, NO_MESSAGE)
    while work > 0:
        count = 0
        for word in range(len(suspects)):
            needs = suspects[word]
            while needs:
                listed[count], count = 64 * word + np.int64(trailing_zeros(needs)), count + 1
                needs &= needs - np.uint64(1)
        if not count:
            break
        w = listed[int(rng.random() * count)]
        v, work = _offender(state, w, rng), work - 8 * len(ends)
        if v == NO_MESSAGE:
            suspects[w >> 6] ^= _bit(w)
            continue
        v = wanted[w] if rng.random() < OWN_MOVE_SHARE else v
        weight[w] += WEIGHT_PER_FAILURE
        work -= _find_sides(state, v) + 2 * costs.size * len(suspects)
        _draw_noise(costs, rng)
        for k in range(len(wanted)):
            weight[k] -= np.float32(FORGOTTEN_SHARE) * (weight[k] - np.float32(1))
            if wanted[k] == v:
                _charge_own(state, k)
                suspects[k >> 6] |= _bit(k)
                work -= 8 * len(ends) + costs.size // 4
        ends[v, 0], ends[v, 1] = a, b = _cheapest_pair(state)
        for word in range(len(suspects)):
            suspects[word] |= _spoilt(sides, a, b, word)
    return work


@kernel
def _pair_to_merge(state: _State, rng: Generator) -> tuple[np.int64, np.int64]:
    _find_sides(state, NO_MESSAGE)
    _draw_noise(state.costs, rng)
    return _cheapest_pair(state)


@kernel
def _find_sides(state: _State, v: int) -> int:
    """Take the edge of `v` away, and make `suspects` the needs that still fail. Return the work.

    `sides` are kept only for the needs that hear `v` and now decode, as no other can be spoilt by it.
    """
    ends, wanted, hearers, sides, suspects, _, _, _ = state
    work = 200 + 2 * sides.size
    sides.fill(0)
    for k in range(len(wanted)):
        if wanted[k] != v:
            sides[ends[wanted[k], 0], k >> 6, 0] |= _bit(k)
            sides[ends[wanted[k], 1], k >> 6, 1] |= _bit(k)
    for word in range(np.uint64(len(suspects))):
        spread = np.uint64(1)
        while spread:
            spread, work = np.uint64(0), work + 3 * len(ends)
            for u in range(np.uint64(len(ends))):
                a, b = np.uint64(ends[u, 0]), np.uint64(ends[u, 1])
                hearing = np.uint64(0) if np.int64(u) == v else hearers[word, u]
                for side in range(2):
                    at_a, at_b = sides[a, word, side], sides[b, word, side]
                    new = (at_a ^ at_b) & hearing
                    sides[a, word, side], sides[b, word, side], spread = at_a | new, at_b | new, spread | new
        failing = np.uint64(0)
        for vertex in range(len(sides)):
            failing |= sides[vertex, word, 0] & sides[vertex, word, 1]
        suspects[word], exposed = failing, ~failing if v == NO_MESSAGE else ~failing & hearers[word, v]
        for vertex in range(len(sides)):
            sides[vertex, word, 0] &= exposed
            sides[vertex, word, 1] &= exposed
    return work


@kernel(forceinline=True)
def _offender(state: _State, w: int, rng: Generator) -> int:
    """Join what a need hears, from a random edge on, but for the edges that would join its ends. Return one such."""
    ends, leader, own = state.ends, state.leader, state.wanted[w]
    first, second, shift = ends[own, 0], ends[own, 1], int(rng.random() * len(ends))
    if first == second:
        return own
    for vertex in range(len(leader)):
        leader[vertex] = vertex
    offender, offenders = NO_MESSAGE, 0
    for i in range(len(ends)):
        u = i + shift if i + shift < len(ends) else i + shift - len(ends)
        if state.hearers[w >> 6, u] & _bit(w):
            a, b = _root(leader, ends[u, 0]), _root(leader, ends[u, 1])
            if b in (first, second):  # These two stay roots.
                a, b = b, a
            if a == b or b not in (first, second):
                leader[b] = a
            elif rng.random() * (offenders := offenders + 1) < 1:
                offender = u
    return offender


@kernel(forceinline=True)
def _charge_own(state: _State, k: int) -> None:
    """Charge each pair of vertices that the edges heard at need `k` join."""
    ends, _, hearers, _, _, weight, costs, leader = state
    for vertex in range(len(leader)):
        leader[vertex] = vertex
    for u in range(len(ends)):
        if hearers[k >> 6, u] & _bit(k):
            a, b = max(ends[u, 0], ends[u, 1]), min(ends[u, 0], ends[u, 1])
            costs[a, b] += PARALLEL_COST * weight[k]
            leader[_root(leader, a)] = _root(leader, b)
    cost = np.float32(OWN_COST * weight[k])
    for a in range(np.uint64(len(leader))):
        leader[a] = root = _root(leader, np.int64(a))
        for b in range(a):
            costs[a, b] += cost if leader[b] == root else np.float32(0)


@kernel(forceinline=True)
def _draw_noise(costs: Costs, rng: Generator) -> None:
    """Start the cost of each pair `(a, b)` with `a > b`. The first row, which has no such pair, keeps the draws."""
    for a in range(np.uint64(len(costs))):
        costs[0, a] = noise = np.float32(NOISE_COST * rng.random())
        for b in range(a):
            costs[a, b] = noise + costs[0, b]


@kernel
def _cheapest_pair(state: _State) -> tuple[np.int64, np.int64]:
    """Return the two vertices whose cost is least, with the weight of the needs that an edge between them spoils."""
    sides, weight, costs = state.sides, state.weight, state.costs
    least, pair = np.float32(np.inf), (np.int64(1), np.int64(0))
    for a in range(np.uint64(len(costs))):
        for b in range(a):
            cost, word = costs[a, b], np.uint64(0)
            while cost < least and word < np.uint64(sides.shape[1]):
                needs = _spoilt(sides, a, b, word)
                while needs and cost < least:
                    cost += weight[np.uint64(64) * word + trailing_zeros(needs)]
                    needs &= needs - np.uint64(1)
                word += np.uint64(1)
            if cost < least:
                least, pair = cost, (np.int64(a), np.int64(b))
    return pair


@kernel(forceinline=True)
def _spoilt(sides: Words, a: int, b: int, word: int) -> np.uint64:
    return sides[a, word, 0] & sides[b, word, 1] | sides[a, word, 1] & sides[b, word, 0]


@kernel(forceinline=True)
def _root(leader: Ints, vertex: int) -> int:
    while leader[vertex] != vertex:
        leader[vertex] = leader[leader[vertex]]
        vertex = leader[vertex]
    return vertex


@kernel(forceinline=True)
def _bit(need: int) -> np.uint64:
    return np.uint64(1) << np.uint64(need & 63)
