"""This is the subspace search on vectors with entries −1, 0 and 1, each in one machine word.

Its moves are those of `SubspaceSearch`, and it ends several times sooner. Elimination stays within the same
three values: a sum that would leave them counts as a failure to decode. So it misses some schemes, but what
it finds holds over the rationals.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.network import Adjacency, Ints, Network

MOST_DIMENSIONS = 31  # The low half of a word marks the entries that are 1, and the high half those that are −1.
LOW = 2**32 - 1
OVERFLOW = -1  # The word of a vector with a larger entry
PIVOTS, OWN = 32, 33  # A span is a row: the basis vector that starts at each axis, a mask of those, and a residue.

MIXTURES_PER_MOVE = 22  # A proposal costs only a few word operations here, so a move can afford many.

# Costs and weights are in units of one failure at a receiver that has not failed before.
NEW_DIMENSION_COST = 0.1  # Taking one more of a receiver's dimensions costs this even where it has room, to keep it.
ENTRY_COST = 0.008  # Each entry that is not zero costs this, because sparse vectors overflow less often.
MEAN_NOISE_COST = 0.7  # Each proposal costs a random amount more, which breaks ties and cycles.
WEIGHT_PER_FAILURE = 0.2  # A receiver that keeps failing comes to outweigh its neighbours.
FORGOTTEN_SHARE = 0.001  # A move takes this share of the gained weight from those it touches, so old failures fade.


class _State(NamedTuple):
    words: Ints
    weight: NDArray[np.float64]
    suspects: Ints  # Receivers that may fail, in the first `pending[0]` places
    suspected: NDArray[np.bool_]
    pending: Ints


class TernarySearch:
    """This searches for vectors with entries −1, 0 and 1, starting from the signs of the vectors in `start`."""

    def __init__(self, network: Network, start: Ints, rng: Generator) -> None:
        self._network, self._rng, self._bits = network, rng, 1 << np.arange(start.shape[1])
        words, size = np.maximum(1, (start > 0) @ self._bits | ((start < 0) @ self._bits) << 32), network.messages
        self._state = _State(words, np.ones(size), np.arange(size), np.ones(size, dtype=bool), np.array([size]))

    @property
    def vectors(self) -> Ints:
        """Return the vectors at which the search stands, whether they decode or not."""
        words = self._state.words[:, None]
        return np.sign(words & self._bits) - np.sign(words >> 32 & self._bits)

    @property
    def blame(self) -> NDArray[np.float64]:
        """Return a measure of how long each receiver has kept failing."""
        return self._state.weight - 1

    @property
    def failing(self) -> Ints:
        """Return the receivers that do not decode as the search stands, or whose sums leave the three values."""
        return _failing(self._network.heard, self._state.words, self._state.suspects[: self._state.pending[0]])

    def run(self, work: int) -> Ints | None:
        """Return vectors with which every receiver decodes, or None once `work` is spent."""
        _run(self._network.heard, self._network.hearers, len(self._bits), self._state, self._rng, work)
        return self.vectors if self._state.pending[0] == 0 else None


@njit(cache=True, nogil=True)
def _run(heard: Adjacency, hearers: Adjacency, dimensions: int, state: _State, rng: Generator, work: int) -> None:
    words, weight, suspects, suspected, pending = state
    most = (hearers.start[1:] - hearers.start[:-1]).max() + 1
    near, spans = np.empty(most, np.int64), np.empty((most, OWN + 1), np.int64)  # Row 0 is the mover's own receiver.
    shared, proposals = np.empty((2, dimensions), np.int64), np.empty(1 + dimensions + MIXTURES_PER_MOVE, np.int64)
    partial = np.ones(most, np.bool_)  # Whether a row's span may lack something
    while work > 0 and pending[0]:
        i = int(rng.random() * pending[0])
        w = suspects[i]
        v = _separate(heard, words, w, w, words[w], spans, np.int64(0), rng.random())
        work -= 20 + 12 * (heard.start[w + 1] - heard.start[w])
        if v < 0:
            pending[0] -= 1
            suspects[i], suspected[w] = suspects[pending[0]], False
            continue
        weight[w] += WEIGHT_PER_FAILURE
        dice = rng.random()  # Mostly the offender moves; else the receiver, or anything that it hears.
        if dice < 0.33:
            v = w
        elif dice < 0.41:
            v = heard.members[heard.start[w] + int(rng.random() * (heard.start[w + 1] - heard.start[w]))]
        count, near[0] = hearers.start[v + 1] - hearers.start[v] + 1, v
        _separate(heard, words, v, v, np.int64(0), spans, np.int64(0), 0.0)
        for row in range(1, count):
            near[row] = u = hearers.members[hearers.start[v] + row - 1]
            partial[row] = _separate(heard, words, u, v, words[u], spans, row, rng.random()) >= 0
            weight[u] -= FORGOTTEN_SHARE * (weight[u] - 1)
            work -= 100 + 12 * (heard.start[u + 1] - heard.start[u])
        _propose(heard, words, near, spans, count, shared, proposals, rng)
        words[v] = _cheapest(heard, words, weight, near, spans, count, proposals, rng)
        for row in range(count):
            if not suspected[near[row]] and (partial[row] or _harms(_residue(spans, row, words[v]), spans[row, OWN])):
                suspects[pending[0]], suspected[near[row]] = near[row], True
                pending[0] += 1
        work -= 40 * len(proposals)


@njit(cache=True)
def _failing(heard: Adjacency, words: Ints, suspects: Ints) -> Ints:
    spans, fails = np.empty((1, OWN + 1), np.int64), np.empty(len(suspects), np.bool_)
    for i, w in enumerate(suspects):
        fails[i] = _separate(heard, words, w, w, words[w], spans, np.int64(0), 0.0) >= 0
    return suspects[fails]


@njit(cache=True)
def _propose(
    heard: Adjacency, words: Ints, near: Ints, spans: Ints, count: int, shared: Ints, proposals: Ints, rng: Generator
) -> None:
    """Propose the vector held, the unit vectors, and sums from the spans to be joined or from what is heard beside."""
    left = dimensions = shared.shape[1]
    proposals[0] = words[near[0]]
    for axis in range(dimensions):
        shared[0, axis] = proposals[1 + axis] = 1 << axis
    shift = int(rng.random() * count)
    for k in range(count):  # Join nearly every receiver that has no room, and a few of the others.
        row = k + shift if k + shift < count else k + shift - count
        if row and left > 1 and rng.random() < (0.95 if _ones(spans[row, PIVOTS]) + 1 == dimensions else 0.07):
            left = _intersect(shared, left, spans, row)
    for k in range(MIXTURES_PER_MOVE):
        word, w = 0, near[int(rng.random() * count)]
        beside = heard.start[w + 1] - heard.start[w]
        for term in range(1 + k % 3):
            if k < MIXTURES_PER_MOVE // 2 or beside == 0:
                other = shared[0, int(rng.random() * left)]
            else:
                other = words[heard.members[heard.start[w] + int(rng.random() * beside)]]
            word = _plus(word, other if term == 0 or rng.random() < 0.5 else _minus(other))
        proposals[1 + dimensions + k] = word


@njit(cache=True)
def _cheapest(
    heard: Adjacency,
    words: Ints,
    weight: NDArray[np.float64],
    near: Ints,
    spans: Ints,
    count: int,
    proposals: Ints,
    rng: Generator,
) -> int:
    v, best, least = near[0], proposals[0], np.inf
    for p in range(len(proposals)):
        word, row = proposals[p], 1
        cost = ENTRY_COST * _ones(word) + MEAN_NOISE_COST * rng.standard_exponential() if word > 0 else np.inf
        if cost < least and _residue(spans, 0, word) <= 0:
            copies = 0
            for link in range(heard.start[v], heard.start[v + 1]):
                copies += _harms(words[heard.members[link]], word)
            cost += weight[v] * max(1, copies)
        while row < count and cost < least:
            rest = _residue(spans, row, word)
            if rest:
                cost += weight[near[row]] if _harms(rest, spans[row, OWN]) else NEW_DIMENSION_COST
            row += 1
        if cost < least:
            best, least = word, cost
    return best


@njit(cache=True)
def _separate(heard: Adjacency, words: Ints, w: int, without: int, own: int, spans: Ints, row: int, turn: float) -> int:
    """Span as much of what `w` hears as leaves `own` clear, and return one of the messages left over, or −1."""
    spans[row, PIVOTS], offender, size = 0, -1, heard.start[w + 1] - heard.start[w]
    shift = int(turn * size)
    for k in range(size):
        u = heard.members[heard.start[w] + (k + shift if k + shift < size else k + shift - size)]
        rest = _residue(spans, row, words[u]) if u != without else 0
        if rest == OVERFLOW:
            offender = u
        elif rest:
            axis = trailing_zeros(rest & LOW | rest >> 32)
            spans[row, axis] = rest if rest >> axis & 1 else _minus(rest)
            spans[row, PIVOTS] ^= 1 << axis
            clear = _residue(spans, row, own)
            if own and clear <= 0:
                offender = u
                spans[row, PIVOTS] ^= 1 << axis
            else:
                own = clear
    spans[row, OWN] = own
    return offender


@njit(cache=True)
def _intersect(shared: Ints, left: int, spans: Ints, row: int) -> int:
    """Cut the span of `shared[0, :left]` to what lies in a row's too, and return its size. One vector always stays."""
    kept = 0
    for i in range(left):
        shared[1, i] = _residue(spans, row, shared[0, i])
    for i in range(left):
        word, rest = shared[0, i], shared[1, i]
        if rest == 0 and word > 0:
            shared[0, kept], kept = word, kept + 1
        elif rest > 0 and word > 0:
            entry = (1 | 1 << 32) << trailing_zeros(rest & LOW | rest >> 32)
            for j in range(i + 1, left):
                if shared[1, j] > 0 and shared[1, j] & entry:
                    alike = shared[1, j] & entry == rest & entry
                    shared[0, j] = _plus(shared[0, j], _minus(word) if alike else word)
                    shared[1, j] = _plus(shared[1, j], _minus(rest) if alike else rest)
    return max(kept, 1)


@njit(cache=True)
def _residue(spans: Ints, row: int, word: int) -> int:
    """Return what is left of a vector once it is zero at each of a span's pivots."""
    while word > 0 and (word | word >> 32) & spans[row, PIVOTS]:
        axis = trailing_zeros((word | word >> 32) & spans[row, PIVOTS])
        word = _plus(word, _minus(spans[row, axis]) if word >> axis & 1 else spans[row, axis])
    return word


@njit(cache=True)
def _harms(residue: int, own: int) -> bool:
    return residue < 0 or residue == own or residue == _minus(own)


@njit(cache=True)
def _plus(a: int, b: int) -> int:
    return OVERFLOW if a & b or (a | b) < 0 else (a | b) & ~_minus(a | b)


@njit(cache=True)
def _minus(word: int) -> int:
    return word >> 32 | (word & LOW) << 32


@njit(cache=True)
def _ones(word: int) -> int:
    count = 0
    while word:
        word, count = word & (word - 1), count + 1
    return count
