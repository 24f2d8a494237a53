"""Search for vectors over GF(2), where a move can afford to price every vector. `lifting` then makes them integers.

With one stream, the moves are those of `SubspaceSearch`. With b streams the scheme has br + 1 dimensions: each stream
has a *layer* of r dimensions to itself, and all layers share one spare axis. A receiver then decodes if it does so in
each layer, and if no layer that needs the spare axis finds it taken in another. So a move stays within r + 1
dimensions, however many streams there are.

A vector is a word whose bit j is its entry on axis j. The spare axis is bit r.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.problem.needs import Needs
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel
from lcg_solvers.search.subspace import colored_start

Costs = NDArray[np.float32]

MOST_LAYER_DIMENSIONS = 12  # Each one more doubles the vectors that a move prices.
NOISE_DRAWS = 4096  # A move reads its noise from a random place in a table this long, which is quicker than drawing.

# Costs and weights are in units of one failure at a receiver that has not failed before.
NEW_DIMENSION_COST = 0.1  # Taking one more of a receiver's dimensions costs this even where it has room, to keep it.
SPARE_COST = 0.04  # Taking a receiver's spare axis costs this, because another layer may come to need it.
NOISE_SCALE = 0.15  # Each vector costs a random amount more, which breaks ties and cycles.
SMALL_COST_PER_WEIGHT = 0.25  # These three grow by this share with each unit of weight, to keep up.
WEIGHT_PER_FAILURE = 0.08  # A receiver that keeps failing comes to outweigh its neighbours.
# Mostly an offender moves. These shares of the moves go to others, without which the search would cycle.
OWN_MOVE_SHARE, ANY_MOVE_SHARE = 0.17, 0.08

# At a receiver, a layer leaves the spare axis free, fills it with interference, or needs it for its own stream.
FREE, FILLED, NEEDED = 0, 1, 2


class _State(NamedTuple):
    words: Ints  # (layers, messages)
    spare_use: Ints  # (layers, needs)
    weight: Costs  # (layers, needs)
    suspects: Ints  # Each layer · needs + need that may fail, in the first `pending[0]` places
    suspected: NDArray[np.bool_]
    pending: Ints
    noise: Costs  # NOISE_DRAWS values, and one more for each word


def layer_dimensions(streams: int, dimensions: int) -> int:
    """Return the dimensions of each layer in a scheme of this size, or 0 if the search does not cover that size."""
    own, left = divmod(dimensions - (streams > 1), streams)
    return own if not left and own <= MOST_LAYER_DIMENSIONS else 0


class BinarySearch:
    """This searches for a scheme over GF(2) whose size `layer_dimensions` accepts. `start` is as `words`."""

    def __init__(self, network: Network, streams: int, dimensions: int, rng: Generator, start: Ints | None = None):
        self._network, self._rng, self._own = network, rng, layer_dimensions(streams, dimensions)
        self._spare = (streams > 1) << self._own
        if start is None:
            start = np.array([1 << colored_start(network, self._own, rng).argmax(axis=1) for _ in range(streams)])
        noise = -NOISE_SCALE * rng.gumbel(size=NOISE_DRAWS + (1 << self._own) + self._spare)
        needs = len(network.needs.wanted)
        self._state = _State(
            np.array(start, order="C"),
            np.empty((streams, needs), np.int64),
            np.ones((streams, needs), np.float32),
            np.empty(streams * needs, np.int64),
            np.empty(streams * needs, np.bool_),
            np.empty(1, np.int64),
            noise.astype(np.float32),
        )
        _suspect_all(network.needs, self._spare, self._state)

    @property
    def words(self) -> Ints:
        """Return the word of each layer and message at which the search stands, whether they decode or not."""
        return self._state.words

    @property
    def blame(self) -> Costs:
        """Return a measure of how often the receivers of each message have failed."""
        return np.bincount(self._network.needs.wanted, (self._state.weight - 1).sum(axis=0)).astype(np.float32)

    def run(self, work: int) -> Ints | None:
        """Return vectors of 0 and 1 for the split network that decode over GF(2), or None once `work` is spent."""
        _run(self._network.needs, self._spare, self._state, self._rng, work)
        if self._state.pending[0]:
            return None
        (layers, messages), own = self.words.shape, self._own
        vectors = np.zeros((messages, layers, layers * own + (layers > 1)), np.int64)
        for layer, words in enumerate(self.words):
            vectors[:, layer, -1] = words >> own
            vectors[:, layer, layer * own : (layer + 1) * own] = words[:, None] >> np.arange(own) & 1
        return vectors.reshape(messages * layers, -1)

    def disturb(self, nodes: Ints) -> None:
        """Put these nodes of the split network on random axes, so that the search goes on to another scheme."""
        messages, layers = np.divmod(nodes, len(self.words))
        self.words[layers, messages] = 1 << self._rng.integers(self._own, size=len(nodes))
        _suspect_all(self._network.needs, self._spare, self._state)


@kernel
def _suspect_all(needs: Needs, spare: int, state: _State) -> None:
    basis, (layers, count) = np.empty(MOST_LAYER_DIMENSIONS + 1, np.int64), state.weight.shape
    for i in range(layers * count):
        layer, w = divmod(i, count)
        state.spare_use[layer, w] = _spare_use(
            needs.heard.start, needs.heard.members, state.words[layer], w, needs.wanted[w], spare, basis
        )
        state.suspects[i], state.suspected[i] = i, True
    state.pending[0] = layers * count


@kernel(nogil=True)
def _run(needs: Needs, spare: int, state: _State, rng: Generator, work: int) -> None:
    all_words, spare_use, weight, suspects, suspected, pending, noise = state
    (layers, count), (wanted, _, (start, members), touched) = weight.shape, needs
    basis, costs = np.empty(MOST_LAYER_DIMENSIONS + 1, np.int64), np.empty(len(noise) - NOISE_DRAWS, np.float32)
    while work > 0 and pending[0]:
        i = int(rng.random() * pending[0])
        layer, w = divmod(suspects[i], count)
        words, others = all_words[layer], _use_elsewhere(spare_use, layer, w)
        v = _separate(start, members, words, w, wanted[w], -1, spare, others, basis, rng.random())[3]
        work -= 20 + 8 * (start[w + 1] - start[w])
        if v < 0:
            pending[0] -= 1
            suspected[suspects[i]], suspects[i] = False, suspects[pending[0]]
            continue
        weight[layer, w] += WEIGHT_PER_FAILURE
        dice = rng.random()
        if dice < OWN_MOVE_SHARE or start[w + 1] == start[w]:
            v = wanted[w]
        elif dice < OWN_MOVE_SHARE + ANY_MOVE_SHARE:
            v = members[start[w] + int(rng.random() * (start[w + 1] - start[w]))]

        shift, scale = int(rng.random() * NOISE_DRAWS), np.float32(1 + SMALL_COST_PER_WEIGHT * weight[layer, w])
        for word in range(len(costs)):
            costs[word] = scale * noise[shift + word]
        for link in range(touched.start[v], touched.start[v + 1]):
            u = touched.members[link]
            others = _use_elsewhere(spare_use, layer, u)
            if wanted[u] == v:
                basis[0], rank = spare, min(1, others)
                for heard in range(start[u], start[u + 1]):
                    costs[words[members[heard]]] += weight[layer, u]  # Each heard copy would have to move too.
                    rest = _residue(basis, rank, words[members[heard]])
                    if rest:
                        basis[rank], rank = rest, rank + 1
                _charge(costs, basis, rank, 0, weight[layer, u])
                continue
            rank, own, axis, _ = _separate(start, members, words, u, wanted[u], v, spare, others, basis, rng.random())
            small = 1 + SMALL_COST_PER_WEIGHT * weight[layer, u]
            _charge(costs, basis, rank, 0, -NEW_DIMENSION_COST * small)
            _charge(costs, basis, rank, own, weight[layer, u])
            if axis and axis != own:
                cost = weight[layer, u] if others == NEEDED else SPARE_COST * small
                _charge(costs, basis, rank, axis, cost)
                _charge(costs, basis, rank, axis ^ own, cost)
            work -= 40 + 10 * (start[u + 1] - start[u]) + (2 << rank)
        work -= 100 + 2 * len(costs)
        cheapest = 1
        for word in range(2, len(costs)):
            if costs[word] < costs[cheapest]:
                cheapest = word
        if cheapest == words[v]:
            continue

        words[v] = cheapest
        for link in range(touched.start[v], touched.start[v + 1]):
            u = touched.members[link]
            before = spare_use[layer, u]
            spare_use[layer, u] = _spare_use(start, members, words, u, wanted[u], spare, basis)
            for other in range(layers):
                if (other == layer or spare_use[layer, u] != before) and not suspected[other * count + u]:
                    suspects[pending[0]], suspected[other * count + u] = other * count + u, True
                    pending[0] += 1


@kernel(forceinline=True)
def _separate(
    start: Ints,
    members: Ints,
    words: Ints,
    w: int,
    v: int,
    without: int,
    spare: int,
    others: int,
    basis: Ints,
    turn: float,
) -> tuple[int, int, int, int]:
    """Span as much of what need `w` hears as lets it decode `v`. `others` is other layers' use of the spare axis.

    Return the rank of `basis`, the residues of the own vector and of the spare axis, and a message left over or −1.
    """
    rank, own, axis, size = 0, words[v], spare, start[w + 1] - start[w]
    if others == FILLED:
        basis[0], rank, own, axis = spare, 1, own & ~spare, 0
    offender, shift = v if own == 0 or (others == NEEDED and own == axis) else -1, int(turn * size)
    for k in range(size):
        u = members[start[w] + (k + shift if k + shift < size else k + shift - size)]
        rest = _residue(basis, rank, words[u]) if u != without else 0
        if rest and (rest == own or (others == NEEDED and (rest == axis or rest == axis ^ own))):
            offender = u
        elif rest:
            basis[rank], rank, own, axis = rest, rank + 1, min(own, own ^ rest), min(axis, axis ^ rest)
    return rank, own, axis, offender


@kernel(forceinline=True)
def _spare_use(start: Ints, members: Ints, words: Ints, w: int, v: int, spare: int, basis: Ints) -> int:
    if not spare:
        return FREE
    _, own, axis, _ = _separate(start, members, words, w, v, -1, spare, FREE, basis, 0.0)
    return FILLED if axis == 0 else NEEDED if axis == own else FREE


@kernel(forceinline=True)
def _use_elsewhere(spare_use: Ints, layer: int, w: int) -> int:
    use = FREE
    for other in range(len(spare_use)):
        use = max(use, spare_use[other, w] * (other != layer))
    return use


@kernel(forceinline=True)
def _residue(basis: Ints, rank: int, word: int) -> int:
    """Return what is left of a word once it is zero at the highest bit of each vector of the basis."""
    for i in range(rank):
        word = min(word, word ^ basis[i])
    return word


@kernel(forceinline=True)
def _charge(costs: Costs, basis: Ints, rank: int, word: int, cost: float) -> None:
    """Add a cost to `word` plus each vector in the span of the basis, in the order of a Gray code."""
    costs[word] += np.float32(cost)
    for i in range(1, 1 << rank):
        word ^= basis[trailing_zeros(i)]
        costs[word] += np.float32(cost)
