"""Search small integer vectors by local moves, for subspace alignment. Split the network for more streams.

A receiver nulls as much of what it hears as it can while its own vector stays clear. The vectors left
over are its offenders. A move gives an offender, or the failing receiver, the best of some proposals:
unit vectors, copies and sums of the vectors heard beside it, and vectors from the intersection of the
spaces that it should join. A receiver gains weight for as long as it fails.

Spans are tested modulo a prime with random filters, which errs about once in 2³¹ tests. The verifier
has the last word, over the rationals.
"""

from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.algebra.elimination import PRIME, null, whole_space
from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel
from lcg_solvers.search.tabu import TabuSearch

LARGEST_ENTRY = 6  # `_lift` recovers ratios whose denominators divide 60, which all numbers up to 6 do.
MIXTURES_PER_MOVE = 12  # More random proposals make a move better, but slower.
WARM_UP_WORK_PER_MESSAGE = 5_000  # A short tabu search removes the easy clashes, with cheaper moves than these.

# Costs and weights are in units of one failure at a receiver that has not failed before.
NEW_DIMENSION_COST = 0.1  # Taking one more of a receiver's dimensions costs this even where it has room, to keep it.
NORM_COST = 0.02  # Each unit of a vector's 1-norm costs this, because simple vectors align more often.
MEAN_NOISE_COST = 0.25  # Each proposal costs a random amount more, which breaks ties and cycles.
WEIGHT_PER_FAILURE = 0.15  # A receiver that keeps failing comes to outweigh its neighbours.
FORGOTTEN_SHARE = 0.004  # A move takes this share of the gained weight from those it touches, so old failures fade.


class _State(NamedTuple):
    vectors: Ints  # (messages, dimensions)
    channels: Ints  # (messages, antennas), the same at every receiver, which is generic enough for each
    arrivals: Ints  # (messages, antennas · dimensions): channel ⊗ vector
    offered: Ints  # The proposals of every move
    mixtures: int  # How many more each move makes up
    weight: NDArray[np.float64]
    suspects: Ints  # Receivers that may fail, in the first `pending[0]` places
    suspected: NDArray[np.bool_]
    pending: Ints


class _Receivers(NamedTuple):
    """These are the receivers that a move touches, as they stand without the moving message. Row 0 is its own."""

    message: Ints
    open: Ints  # A random filter that nulls the interference, but for offenders
    closed: Ints  # One that nulls the receiver's own vector too
    spare: Ints  # Dimensions left beside that interference and the own vector


def colored_start(network: Network, dimensions: int, rng: Generator) -> Ints:
    """Return the unit vectors of a colouring with few clashes."""
    (tabu := TabuSearch(network, dimensions, rng)).run(WARM_UP_WORK_PER_MESSAGE * min(network.messages, 5000))
    return np.eye(dimensions, dtype=np.int64)[tabu.colors]


class SubspaceSearch:
    """This searches for one vector for each message, with which every receiver decodes.

    `start` has shape (messages, dimensions), and by default is `colored_start`.
    Given `offered` vectors, it proposes no others.
    """

    def __init__(
        self,
        network: Network,
        dimensions: int,
        rng: Generator,
        start: Ints | None = None,
        antennas: int = 1,
        offered: Ints | None = None,
    ) -> None:
        size, units = network.messages, np.eye(dimensions, dtype=np.int64)
        self._network, self._rng = network, rng
        vectors = colored_start(network, dimensions, rng) if start is None else start.copy()
        vectors[~vectors.any(axis=1), 0] = 1
        channels = np.ones((size, antennas), np.int64)
        if antennas > 1:
            channels = rng.integers(1, PRIME, (network.source_of.max() + 1, antennas))[network.source_of]
        arrivals = (channels[:, :, None] * vectors[:, None] % PRIME).reshape(size, -1)
        offered, mixtures = (units, MIXTURES_PER_MOVE) if offered is None else (offered, 0)
        everyone = np.arange(size), np.ones(size, dtype=bool), np.array([size])
        self._state = _State(vectors, channels, arrivals, offered, mixtures, np.ones(size), *everyone)

    def run(self, work: int) -> Ints | None:
        """Return vectors with which every receiver decodes, or None once `work` is spent."""
        _run(self._network.heard, self._network.hearers, self._state, self._rng, work)
        return self._state.vectors if self._state.pending[0] == 0 else None


@kernel(nogil=True)
def _run(heard: Adjacency, hearers: Adjacency, state: _State, rng: Generator, work: int) -> None:
    vectors, _, arrivals, offered, mixtures, weight, suspects, suspected, pending = state
    dimensions, space, most = vectors.shape[1], arrivals.shape[1], 1
    for v in range(len(vectors)):
        most = max(most, hearers.start[v + 1] - hearers.start[v] + 1)
    filters = np.empty((most, dimensions), np.int64), np.empty((most, dimensions), np.int64)
    near = _Receivers(np.empty(most, np.int64), *filters, np.empty(most, np.int64))
    basis, joined = np.empty((space, space), np.int64), np.empty((dimensions, dimensions), np.int64)
    proposals = np.empty((1 + len(offered) + mixtures, dimensions), np.int64)
    while work > 0 and pending[0]:
        i = int(rng.random() * pending[0])
        w = suspects[i]
        v = _separate(heard, arrivals, w, w, basis, rng)[1]
        work -= (heard.start[w + 1] - heard.start[w] + 4) * space * (space + 6)
        if v < 0:
            pending[0] -= 1
            suspects[i], suspected[w] = suspects[pending[0]], False
            continue
        weight[w] += WEIGHT_PER_FAILURE
        dice = rng.random()  # Mostly the offender moves; else the receiver, or anything that it hears.
        if dice < 0.2:
            v = w
        elif dice < 0.35:
            v = heard.members[heard.start[w] + int(rng.random() * (heard.start[w + 1] - heard.start[w]))]
        count = hearers.start[v + 1] - hearers.start[v] + 1
        near.message[0], left = v, whole_space(basis)
        for link in range(heard.start[v], heard.start[v + 1]):
            left = _null(basis, left, arrivals, heard.members[link], np.int64(0))
        near.open[0] = 0
        _mix(basis, np.int64(0), left, state.channels, v, near.open, np.int64(0), rng)
        for row in range(1, count):
            near.message[row] = u = hearers.members[hearers.start[v] + row - 1]
            left = _separate(heard, arrivals, u, v, basis, rng)[0]
            near.spare[row], near.closed[row] = left - 1, 0
            _mix(basis, np.int64(1), left, state.channels, v, near.closed, row, rng)
            for j in range(dimensions):
                near.open[row, j] = near.closed[row, j]
            _mix(basis, np.int64(0), np.int64(1), state.channels, v, near.open, row, rng)
            weight[u] -= FORGOTTEN_SHARE * (weight[u] - 1)
            work -= (heard.start[u + 1] - heard.start[u] + 8) * space * (space + 6)
        _propose(heard, state, near, count, joined, proposals, rng)
        _choose(heard, state, near, count, proposals, rng)
        work -= 1500 + 20 * dimensions * dimensions


@kernel
def _choose(heard: Adjacency, state: _State, near: _Receivers, count: int, proposals: Ints, rng: Generator) -> None:
    """Give the moving message its cheapest proposal, and note who may fail now."""
    v, best, least = near.message[0], 0, np.inf
    for p in range(len(proposals)):
        norm = _norm(proposals, p)
        cost = NORM_COST * norm + MEAN_NOISE_COST * rng.standard_exponential() if norm else np.inf
        row = 1
        while row < count and cost < least:
            if _dot(near.open, row, proposals, p):
                cost += NEW_DIMENSION_COST if _dot(near.closed, row, proposals, p) else state.weight[near.message[row]]
            row += 1
        if cost < least and _dot(near.open, 0, proposals, p) == 0:
            cost += state.weight[v] * max(1, _copies(heard, state.vectors, v, proposals, p))
        if cost < least:
            best, least = p, cost
    for j in range(proposals.shape[1]):
        state.vectors[v, j] = proposals[best, j]
        for antenna in range(state.channels.shape[1]):
            state.arrivals[v, antenna * proposals.shape[1] + j] = (
                state.channels[v, antenna] * proposals[best, j] % PRIME
            )
    for row in range(count):
        u, outside = near.message[row], _dot(near.open, row, proposals, best) != 0
        fails = outside and _dot(near.closed, row, proposals, best) == 0 if row else not outside
        if fails and not state.suspected[u]:
            state.suspects[state.pending[0]], state.suspected[u] = u, True
            state.pending[0] += 1


@kernel(inline="always")
def _copies(heard: Adjacency, vectors: Ints, v: int, proposals: Ints, p: int) -> int:
    copies = 0
    for link in range(heard.start[v], heard.start[v + 1]):
        differing = 0
        for j in range(vectors.shape[1]):
            differing |= vectors[heard.members[link], j] ^ proposals[p, j]
        copies += differing == 0
    return copies


@kernel
def _propose(
    heard: Adjacency, state: _State, near: _Receivers, count: int, basis: Ints, proposals: Ints, rng: Generator
) -> None:
    vectors, left = state.vectors, whole_space(basis)
    shift = int(rng.random() * count)
    for k in range(count):  # Join every receiver that has no room, and some of the others.
        row = (k + shift) % count
        if row and left > 1 and rng.random() < (0.9 if near.spare[row] <= 0 else 0.1):
            left = _null(basis, left, near.open, row, np.int64(0))
    for i in range(left):
        _lift(basis, i)
    proposals[:] = 0
    _add(proposals, 0, vectors, near.message[0], 1)
    for k in range(len(state.offered)):
        _add(proposals, 1 + k, state.offered, k, 1)
    for k in range(state.mixtures):
        p, w = 1 + len(state.offered) + k, near.message[int(rng.random() * count)]
        beside = heard.start[w + 1] - heard.start[w]
        for term in range(1 + k % 3):
            sign = 1 if term == 0 or rng.random() < 0.7 else -1
            if k < MIXTURES_PER_MOVE // 2 or beside == 0:
                _add(proposals, p, basis, int(rng.random() * left), sign)
            else:
                _add(proposals, p, vectors, heard.members[heard.start[w] + int(rng.random() * beside)], sign)
        _normalize(proposals, p)


@kernel
def _separate(heard: Adjacency, vectors: Ints, w: int, without: int, basis: Ints, rng: Generator) -> tuple[int, int]:
    """Find the filters of receiver `w`, and return their number, and an offender or −1.

    Of those in `basis`, the first alone passes the receiver's own vector.
    """
    left, offender = whole_space(basis), -1
    lead = 0
    while vectors[w, lead] == 0:
        lead += 1
    for i in range(left):
        if i != lead:
            basis[i, i], basis[i, lead] = vectors[w, lead] % PRIME, -vectors[w, i] % PRIME
    for j in range(left):
        basis[0, j], basis[lead, j] = basis[lead, j], basis[0, j]
    size = heard.start[w + 1] - heard.start[w]
    shift = int(rng.random() * size)
    for k in range(size):
        u = heard.members[heard.start[w] + (k + shift if k + shift < size else k + shift - size)]
        if u != without:
            kept = _null(basis, left, vectors, u, np.int64(1))
            if kept < 0:
                offender = u
            else:
                left = kept
    return left, offender


@kernel
def _null(basis: Ints, left: int, vectors: Ints, v: int, keep: int) -> int:
    return null(basis, keep, left, left, _dot, basis, vectors, v)


@kernel
def _mix(basis: Ints, begin: int, end: int, channels: Ints, v: int, filters: Ints, row: int, rng: Generator) -> None:
    """Add a random mix of some rows of `basis` to a filter, as it acts on the vectors of `v`."""
    dimensions = filters.shape[1]
    for i in range(begin, end):
        factor = 1 + int(rng.random() * (PRIME - 1))
        for antenna in range(channels.shape[1]):
            gain = factor * channels[v, antenna] % PRIME
            for j in range(dimensions):
                filters[row, j] = (filters[row, j] + gain * basis[i, antenna * dimensions + j]) % PRIME


@kernel
def _lift(basis: Ints, i: int) -> None:
    """Turn a row modulo the prime into small integers in the same ratios, or into zero if there are none."""
    lead = 0
    while basis[i, lead] == 0:
        lead += 1
    factor, power, exponent = 60, basis[i, lead], PRIME - 2  # 60/lead clears every small denominator.
    while exponent:
        factor = factor * power % PRIME if exponent & 1 else factor
        power, exponent = power * power % PRIME, exponent >> 1
    for j in range(len(basis)):
        basis[i, j] = (basis[i, j] * factor + PRIME // 2) % PRIME - PRIME // 2
    _normalize(basis, i)


@kernel
def _normalize(vectors: Ints, v: int) -> None:
    """Scale to the smallest integers with a positive lead, or to zero if those are too large."""
    common, largest, sign = 0, 0, 0
    for j in range(vectors.shape[1]):
        if vectors[v, j]:
            common, largest = gcd(common, vectors[v, j]), max(largest, abs(vectors[v, j]))
            sign = sign or (1 if vectors[v, j] > 0 else -1)
    if largest and (common * sign != 1 or largest > LARGEST_ENTRY):
        for j in range(vectors.shape[1]):
            vectors[v, j] = vectors[v, j] // (common * sign) if largest <= common * LARGEST_ENTRY else 0


@kernel(inline="always")
def _dot(filters: Ints, row: int, vectors: Ints, v: int) -> int:
    total = 0
    for j in range(vectors.shape[1]):
        product = filters[row, j] * vectors[v, j]
        total += (product & PRIME) + (product >> 31)  # The same modulo 2³¹ − 1, and small
    return total % PRIME


@kernel(inline="always")
def _add(target: Ints, row: int, vectors: Ints, v: int, sign: int) -> None:
    for j in range(target.shape[1]):
        target[row, j] += sign * vectors[v, j]


@kernel(inline="always")
def _norm(vectors: Ints, v: int) -> int:
    total = 0
    for j in range(vectors.shape[1]):
        total += abs(vectors[v, j])
    return total
