"""Search small integer vectors by local moves, for subspace alignment. Split the network for more streams.

A receiver nulls as much of what it hears as it can while its own vector stays clear. The vectors left
over are its offenders. A move gives an offender, or the failing receiver, the best of some proposals:
unit vectors, copies and sums of the vectors heard beside it, and vectors from the intersection of the
spaces that it should join. A receiver gains weight for as long as it fails.

Spans are tested modulo a prime with random filters, which errs about once in 2³¹ tests. The verifier
has the last word, over the rationals. Over a small field a random filter errs too often, so all filters are kept.
"""

from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.algebra.elimination import PRIME, modulo, null, whole_space
from lcg_core.problem.needs import Needs
from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel
from lcg_solvers.search.tabu import TabuSearch

LARGEST_SMALL_FIELD = 2**15  # A larger field is searched as the rationals are. Its products would overflow in `_dot`.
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
    prime: int  # A small field, or else PRIME
    weight: NDArray[np.float64]
    suspects: Ints  # Needs that may fail, in the first `pending[0]` places
    suspected: NDArray[np.bool_]
    pending: Ints


class _Receivers(NamedTuple):
    """These are the needs that a move touches, as they stand without the moving message. Its own come first."""

    need: Ints
    open: Ints  # For each, filters that null the interference, but for offenders: a random one, or a whole basis
    closed: Ints  # The same for those that null the receiver's own vector too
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
        if (
            network.field and network.field > LARGEST_SMALL_FIELD
        ):  # Its residues stand for small integers of either sign.
            vectors = np.clip((vectors + LARGEST_ENTRY) % network.field - LARGEST_ENTRY, None, LARGEST_ENTRY)
        vectors[~vectors.any(axis=1), 0] = 1
        channels = np.ones((size, antennas), np.int64)
        if antennas > 1:
            channels = rng.integers(1, PRIME, (network.source_of.max() + 1, antennas))[network.source_of]
        arrivals = (channels[:, :, None] * vectors[:, None] % PRIME).reshape(size, -1)
        offered, mixtures = (units, MIXTURES_PER_MOVE) if offered is None else (offered, 0)
        needs, field = len(network.needs.wanted), network.field or PRIME
        everyone = np.ones(needs), np.arange(needs), np.ones(needs, dtype=bool), np.array([needs])
        prime = field if field < LARGEST_SMALL_FIELD else PRIME
        self._state = _State(vectors, channels, arrivals, offered, mixtures, prime, *everyone)

    def run(self, work: int) -> Ints | None:
        """Return vectors with which every receiver decodes, or None once `work` is spent."""
        _run(self._network.needs, self._state, self._rng, work)
        return self._state.vectors if self._state.pending[0] == 0 else None


@kernel(nogil=True)
def _run(needs: Needs, state: _State, rng: Generator, work: int) -> None:
    vectors, _, arrivals, offered, mixtures, prime, weight, suspects, suspected, pending = state
    (wanted, _, heard, touched), dimensions, space = needs, vectors.shape[1], arrivals.shape[1]
    most, kept = (touched.start[1:] - touched.start[:-1]).max(), 1 if prime == PRIME else dimensions
    filters = np.empty((most * kept, dimensions), np.int64), np.empty((most * kept, dimensions), np.int64)
    near = _Receivers(np.empty(most, np.int64), *filters, np.empty(most, np.int64))
    basis, joined = np.empty((space, space), np.int64), np.empty((dimensions, dimensions), np.int64)
    proposals, zero, one = np.empty((1 + len(offered) + mixtures, dimensions), np.int64), np.int64(0), np.int64(1)
    while work > 0 and pending[0]:
        i = int(rng.random() * pending[0])
        w = suspects[i]
        v = _separate(heard, arrivals, w, wanted[w], wanted[w], basis, prime, rng)[1]
        work -= (heard.start[w + 1] - heard.start[w] + 4) * space * (space + 6)
        if v < 0:
            pending[0] -= 1
            suspects[i], suspected[w] = suspects[pending[0]], False
            continue
        weight[w] += WEIGHT_PER_FAILURE
        dice = rng.random()  # Mostly the offender moves; else the receiver, or anything that it hears.
        if dice < 0.2:
            v = wanted[w]
        elif dice < 0.35:
            v = heard.members[heard.start[w] + int(rng.random() * (heard.start[w + 1] - heard.start[w]))]
        count, own = touched.start[v + 1] - touched.start[v], 0
        for row in range(count):
            near.need[row] = u = touched.members[touched.start[v] + row]
            for k in range(row * kept, (row + 1) * kept):
                for j in range(dimensions):
                    near.open[k, j] = near.closed[k, j] = 0
            if wanted[u] == v:
                own, left = own + 1, whole_space(basis)
                for link in range(heard.start[u], heard.start[u + 1]):
                    left = _null(basis, left, arrivals, heard.members[link], zero, prime)
                _mix(basis, zero, left, state.channels, v, near.open, row * kept, prime, rng)
                continue
            left = _separate(heard, arrivals, u, wanted[u], v, basis, prime, rng)[0]
            near.spare[row] = left - 1
            _mix(basis, one, left, state.channels, v, near.closed, row * kept, prime, rng)
            for k in range(row * kept, (row + 1) * kept):
                for j in range(dimensions):
                    near.open[k, j] = near.closed[k, j]
            _mix(basis, zero, one, state.channels, v, near.open, row * kept, prime, rng)
            weight[u] -= FORGOTTEN_SHARE * (weight[u] - 1)
            work -= (heard.start[u + 1] - heard.start[u] + 8) * space * (space + 6)
        _propose(heard, state, near, v, own, count, joined, proposals, rng)
        _choose(heard, state, near, v, own, count, proposals, rng)
        work -= 1500 + 20 * dimensions * dimensions * kept


@kernel
def _choose(
    heard: Adjacency, state: _State, near: _Receivers, v: int, own: int, count: int, proposals: Ints, rng: Generator
) -> None:
    """Give message `v` its cheapest proposal, and note who may fail now. Of the `count` needs, `own` are its own."""
    best, least, prime, kept = 0, np.inf, state.prime, len(near.open) // len(near.need)
    for p in range(len(proposals)):
        norm = _norm(proposals, p, prime)
        cost = NORM_COST * norm + MEAN_NOISE_COST * rng.standard_exponential() if norm else np.inf
        row = own
        while row < count and cost < least:
            if _passes(near.open, row, kept, proposals, p, prime):
                has_room = _passes(near.closed, row, kept, proposals, p, prime)
                cost += NEW_DIMENSION_COST if has_room else state.weight[near.need[row]]
            row += 1
        for row in range(own):
            if cost < least and not _passes(near.open, row, kept, proposals, p, prime):
                u = near.need[row]
                cost += state.weight[u] * max(1, _copies(heard, state.vectors, u, proposals, p))
        if cost < least:
            best, least = p, cost
    for j in range(proposals.shape[1]):
        state.vectors[v, j] = proposals[best, j]
        for antenna in range(state.channels.shape[1]):
            state.arrivals[v, antenna * proposals.shape[1] + j] = (
                state.channels[v, antenna] * proposals[best, j] % PRIME
            )
    for row in range(count):
        u, outside = near.need[row], _passes(near.open, row, kept, proposals, best, prime)
        fails = not outside if row < own else outside and not _passes(near.closed, row, kept, proposals, best, prime)
        if fails and not state.suspected[u]:
            state.suspects[state.pending[0]], state.suspected[u] = u, True
            state.pending[0] += 1


@kernel(inline="always")
def _passes(filters: Ints, row: int, kept: int, vectors: Ints, v: int, prime: int) -> bool:
    k = row * kept
    while k < (row + 1) * kept and _dot(filters, k, vectors, v, prime) == 0:
        k += 1
    return k < (row + 1) * kept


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
    heard: Adjacency,
    state: _State,
    near: _Receivers,
    v: int,
    own: int,
    count: int,
    basis: Ints,
    proposals: Ints,
    rng: Generator,
) -> None:
    vectors, prime, left, kept = state.vectors, state.prime, whole_space(basis), len(near.open) // len(near.need)
    shift = int(rng.random() * count)
    for k in range(count):  # Join every receiver that has no room, and some of the others.
        row = (k + shift) % count
        if row >= own and left > 1 and rng.random() < (0.9 if near.spare[row] <= 0 else 0.1):
            for i in range(row * kept, (row + 1) * kept):
                left = _null(basis, left, near.open, i, np.int64(0), prime) if left > 1 else left
    for i in range(left if prime == PRIME else 0):
        _lift(basis, i)
    proposals[:] = 0
    _add(proposals, 0, vectors, v, 1)
    for k in range(len(state.offered)):
        _add(proposals, 1 + k, state.offered, k, 1)
    for k in range(state.mixtures):
        p, w = 1 + len(state.offered) + k, near.need[int(rng.random() * count)]
        beside = heard.start[w + 1] - heard.start[w]
        for term in range(1 + k % 3):
            sign = 1 if term == 0 or rng.random() < 0.7 else -1
            if sign < 0 and prime != PRIME:
                sign = 1 + int(rng.random() * (prime - 1))
            if k < MIXTURES_PER_MOVE // 2 or beside == 0:
                _add(proposals, p, basis, int(rng.random() * left), sign)
            else:
                _add(proposals, p, vectors, heard.members[heard.start[w] + int(rng.random() * beside)], sign)
        if prime == PRIME:
            _normalize(proposals, p)
        else:
            proposals[p] %= prime


@kernel
def _separate(
    heard: Adjacency, vectors: Ints, w: int, v: int, without: int, basis: Ints, prime: int, rng: Generator
) -> tuple[int, int]:
    """Find the filters of need `w` for message `v`, and return their number, and an offender or −1.

    Of those in `basis`, the first alone passes the receiver's own vector.
    """
    left, offender = whole_space(basis), -1
    lead = 0
    while vectors[v, lead] == 0:
        lead += 1
    for i in range(left):
        if i != lead:
            basis[i, i], basis[i, lead] = vectors[v, lead], modulo(-vectors[v, i], prime)
    for j in range(left):
        basis[0, j], basis[lead, j] = basis[lead, j], basis[0, j]
    size = heard.start[w + 1] - heard.start[w]
    shift = int(rng.random() * size)
    for k in range(size):
        u = heard.members[heard.start[w] + (k + shift if k + shift < size else k + shift - size)]
        if u != without:
            kept = _null(basis, left, vectors, u, np.int64(1), prime)
            if kept < 0:
                offender = u
            else:
                left = kept
    return left, offender


@kernel
def _null(basis: Ints, left: int, vectors: Ints, v: int, keep: int, prime: int) -> int:
    return null(basis, keep, left, left, _dot, basis, vectors, v, prime)


@kernel
def _mix(
    basis: Ints, begin: int, end: int, channels: Ints, v: int, filters: Ints, row: int, prime: int, rng: Generator
) -> None:
    """Add a random mix of some rows of `basis` to a filter, as it acts on `v`. Over a small field, keep them apart."""
    dimensions = filters.shape[1]
    for i in range(begin, end):
        if prime != PRIME:
            for j in range(dimensions):
                filters[row + i, j] = basis[i, j]
            continue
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
def _dot(filters: Ints, row: int, vectors: Ints, v: int, prime: int) -> int:
    total = 0
    for j in range(vectors.shape[1]):
        product = filters[row, j] * vectors[v, j]
        total += (product & PRIME) + (product >> 31)  # The same modulo 2³¹ − 1, and the same outright in a small field
    return modulo(total, prime)


@kernel(inline="always")
def _add(target: Ints, row: int, vectors: Ints, v: int, sign: int) -> None:
    for j in range(target.shape[1]):
        target[row, j] += sign * vectors[v, j]


@kernel(inline="always")
def _norm(vectors: Ints, v: int, prime: int) -> int:
    total = 0
    for j in range(vectors.shape[1]):
        total += abs(vectors[v, j]) if prime == PRIME else vectors[v, j] != 0
    return total
