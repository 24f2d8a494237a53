"""Search small integer vectors by local moves, for subspace alignment. Split the network for more streams.

A receiver nulls as much of what it hears as it can while its own vector stays clear. The vectors left
over are its offenders. A move gives an offender, or the failing receiver, the best of some proposals.
A receiver gains weight for as long as it fails.

Spans are tested modulo a prime with generic filters, which errs about once in 2³¹ tests. The verifier
has the last word, over the rationals. Over a small field a generic filter errs too often, so all filters are kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.algebra.elimination import (
    FREE,
    GENERIC,
    RESPONSE,
    Tableau,
    free_filters,
    modulo,
    passed,
    respond,
    seen_from,
    take,
)
from lcg_core.algebra.lanes import LANES, PRIME, SMALL, combine, whole_lanes
from lcg_core.algebra.receivers import (
    MOST_KEPT_BYTES,
    SILENT,
    Receivers,
    add_entry,
    caught_up,
    forget,
    listening,
    restart,
)
from lcg_core.problem.needs import Needs
from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel
from lcg_solvers.search.proposals import LARGEST_ENTRY, MIXTURES_PER_MOVE, Near, mix
from lcg_solvers.search.tabu import TabuSearch

WARM_UP_WORK_PER_MESSAGE = 5_000  # A short tabu search removes the easy clashes, with cheaper moves than these.

# Costs and weights are in units of one failure at a receiver that has not failed before.
NEW_DIMENSION_COST = 0.1  # Taking one more of a receiver's dimensions costs this even where it has room, to keep it.
NORM_COST = 0.02  # Each unit of a vector's 1-norm costs this, because simple vectors align more often.
MEAN_NOISE_COST = 0.25  # Each proposal costs a random amount more, which breaks ties and cycles.
WEIGHT_PER_FAILURE = 0.15  # A receiver that keeps failing comes to outweigh its neighbours.
FORGOTTEN_SHARE = 0.004  # A move takes this share of the gained weight from those it touches, so old failures fade.


class _State(NamedTuple):
    vectors: Ints  # (messages, dimensions)
    proposals: Ints  # The moving message's vector, the offered ones, and any mixtures
    mixes: bool
    prime: int  # A small field, or else PRIME
    weight: NDArray[np.float32]
    suspects: Ints  # Needs that may fail, in the first `pending[0]` places
    suspected: NDArray[np.bool_]
    pending: Ints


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
        self._needs, self._rng, field = network.needs, rng, network.field or PRIME
        vectors = colored_start(network, dimensions, rng) if start is None else start.copy()
        if network.field and network.field > SMALL:  # It is searched as the rationals are, with small integers.
            vectors = np.clip((vectors + LARGEST_ENTRY) % field - LARGEST_ENTRY, None, LARGEST_ENTRY)
        vanished = np.flatnonzero(~vectors.any(axis=1))
        vectors[vanished, rng.integers(dimensions, size=len(vanished))] = 1
        channels = np.ones((network.messages, antennas), np.int64)
        channels[:, 1:] = rng.integers(1, PRIME, (network.source_of.max() + 1, antennas - 1))[network.source_of]
        others = np.eye(dimensions + MIXTURES_PER_MOVE, dimensions, dtype=np.int64) if offered is None else offered
        (wanted, _, heard, _), prime = network.needs, field if field < SMALL else PRIME
        count, space = len(wanted), antennas * dimensions
        everyone = np.ones(count, np.float32), np.arange(count), np.ones(count, bool), np.array([count])
        self._state = _State(vectors, np.vstack([others[:1], others]), offered is None, prime, *everyone)
        # A need nulls its own vector first, and so has a filter that passes that alone.
        own_first = Adjacency(heard.start + np.arange(count + 1), np.insert(heard.members, heard.start[:-1], wanted))
        self._receivers = listening(own_first, channels, space, space, MOST_KEPT_BYTES)
        _send_all(self._receivers, self._state)

    def run(self, work: int) -> Ints | None:
        """Return vectors with which every receiver decodes, or None once `work` is spent."""
        _run(self._needs, self._receivers, self._state, self._rng, work)
        return self._state.vectors if self._state.pending[0] == 0 else None


@kernel(interpretable=True)
def _send_all(receivers: Receivers, state: _State) -> None:
    for v in range(len(state.vectors)):
        _send(receivers, state, v, 1)


@kernel(forceinline=True)
def _send(receivers: Receivers, state: _State, v: int, stamp: int) -> None:
    dimensions, antennas = state.vectors.shape[1], receivers.channels.shape[1]
    restart(receivers, v, stamp)
    for j in range(dimensions):
        if state.vectors[v, j]:
            add_entry(receivers, v, j, state.vectors[v, j], dimensions, antennas, state.prime)


@kernel(nogil=True, interpretable=True)
def _run(needs: Needs, receivers: Receivers, state: _State, rng: Generator, work: int) -> None:
    vectors, proposals, mixes, prime, weight, suspects, suspected, pending = state
    (wanted, _, heard, touched), dimensions, channels = needs, vectors.shape[1], receivers.channels
    space, kept = dimensions * channels.shape[1], 1 if prime == PRIME else dimensions
    most = whole_lanes((touched.start[1:] - touched.start[:-1]).max())
    filters = np.zeros((dimensions + 1, 2 * kept * most), np.uint32)
    basis = np.empty((dimensions, dimensions), np.int64)
    need, spare, weights = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.float32)
    step_work, receivers.steps[0] = 100 + space * whole_lanes(GENERIC + space) // 2, 0
    while work > step_work * receivers.steps[0] and pending[0]:
        i = int(rng.random() * pending[0])
        w = suspects[i]
        work -= 200
        if _offender(receivers, w, space, prime, rng) < 0:
            pending[0] -= 1
            suspects[i], suspected[w] = suspects[pending[0]], False
            continue
        weight[w] += np.float64(WEIGHT_PER_FAILURE)
        v = _mover(needs, receivers, w, space, prime, rng)
        count, own, stamp = touched.start[v + 1] - touched.start[v], 0, receivers.sent[v]
        for row in range(count):
            need[row] = u = touched.members[touched.start[v] + row]
            if wanted[u] == v:
                own += 1
            else:
                weight[u] -= FORGOTTEN_SHARE * (np.float64(weight[u]) - 1)
            weights[row] = weight[u]
        near, receivers.sent[v] = Near(own, count, whole_lanes(count), kept, need, filters, spare, weights), SILENT
        for row in range(count):
            tableau = caught_up(receivers, need[row], space, prime)
            own_filter = -1 if row < own else _own_filter(receivers, tableau, need[row], rng)
            _write_filters(tableau, own_filter, channels, v, near, row)
        if mixes:
            mix(heard, vectors, near, basis, proposals, prime, rng)
        _choose(heard, state, near, v, rng)
        _send(receivers, state, v, stamp + 1)
        work -= 1500 + count * (100 + 2 * kept * dimensions * (len(proposals) // 2 + channels.shape[1]))


@kernel(forceinline=True)
def _mover(needs: Needs, receivers: Receivers, w: int, space: int, prime: int, rng: Generator) -> int:
    """Choose who moves for a failing need: mostly an offender, or else its own message, or anything that it hears."""
    dice, (start, members) = rng.random(), needs.heard
    if dice < 0.2:
        return needs.wanted[w]
    if dice < 0.35:
        return members[start[w] + int(rng.random() * (start[w + 1] - start[w]))]
    _shuffle(receivers, w, rng)
    offender = _offender(receivers, w, space, prime, rng)
    return offender if offender >= 0 else needs.wanted[w]


@kernel(forceinline=True)
def _own_filter(receivers: Receivers, tableau: Tableau, w: int, rng: Generator) -> int:
    """Return the filter of a need's own vector. If that has none, it takes one from an interferer, which offends."""
    own, end = receivers.heard.start[w], receivers.heard.start[w + 1]
    if receivers.filter[own] < 0:
        respond(tableau, receivers.arrivals, receivers.heard.members[own])
        link = own + int(rng.random() * (end - own))
        while receivers.filter[link] < 0 or not tableau.words[tableau.slot, RESPONSE, receivers.filter[link]]:
            link = link + 1 if link + 1 < end else own
        take(tableau, receivers.filter[link])
        receivers.filter[own], receivers.filter[link] = receivers.filter[link], -1
    return receivers.filter[own]


@kernel
def _offender(receivers: Receivers, w: int, space: int, prime: int, rng: Generator) -> int:
    """Return an offender at need `w`, or −1."""
    tableau, (start, members) = caught_up(receivers, w, space, prime), receivers.heard
    own, found = _own_filter(receivers, tableau, w, rng), -1
    for link in range(start[w] + 1, start[w + 1]):
        if receivers.filter[link] < 0 and passed(tableau, own, receivers.arrivals, members[link]):
            found = members[link]
    return found


@kernel(forceinline=True)
def _shuffle(receivers: Receivers, w: int, rng: Generator) -> None:
    """Let a need null what it hears in a new order. Without that, it keeps to the same offenders however many."""
    start, members = receivers.heard
    for link in range(start[w] + 2, start[w + 1]):
        other = start[w] + 1 + int(rng.random() * (link - start[w]))
        members[link], members[other] = members[other], members[link]
    forget(receivers, w)


@kernel(forceinline=True)
def _write_filters(tableau: Tableau, own: int, channels: Ints, v: int, near: Near, row: int) -> None:
    """Fill in a need's columns of `near`. It has the filter `own`, or −1 if it is one of the needs of `v`."""
    filters, dimensions, near.spare[row] = near.filters, len(near.filters) - 1, free_filters(tableau)
    for k in range(near.kept):
        opened, closed = np.uint64(2 * k * near.stride + row), np.uint64((2 * k + 1) * near.stride + row)
        column = 0 if tableau.prime == PRIME else GENERIC + k
        is_free = column == 0 or tableau.words[tableau.slot, FREE, column] != 0
        with_own = own >= 0 and (column == 0 or column == own)
        for j in range(np.uint64(dimensions)):
            filters[j, closed] = entry = seen_from(tableau, column, channels, v, j, dimensions) if is_free else 0
            if with_own:  # The generic filter is random, so the plain sum is generic too.
                entry = modulo(entry + seen_from(tableau, own, channels, v, j, dimensions), tableau.prime)
            filters[j, opened] = entry


@kernel(fastmath=True)
def _choose(heard: Adjacency, state: _State, near: Near, v: int, rng: Generator) -> None:
    """Give message `v` its cheapest proposal, and note who may fail now."""
    proposals, prime, filters, last = state.proposals, state.prime, near.filters, np.uint64(len(near.filters) - 1)
    best, least, stride, room_cost = 0, np.float32(np.inf), np.uint64(near.stride), np.float32(NEW_DIMENSION_COST)
    for j in range(proposals.shape[1]):
        proposals[0, j] = state.vectors[v, j]
    for p in range(len(proposals)):
        norm = _respond(near, proposals, p, prime)
        cost = np.float32(NORM_COST * norm + MEAN_NOISE_COST * rng.standard_exponential())
        for row in range(np.uint64(near.own), np.uint64(near.size)):
            taking = room_cost if filters[last, stride + row] else near.weight[row]
            cost += taking if filters[last, row] else np.float32(0)
        for row in range(near.own):
            if norm and cost < least and not filters[last, row]:
                cost += near.weight[row] * np.float32(
                    max(1, _copies(heard, state.vectors, near.need[row], proposals, p))
                )
        if norm and cost < least:
            best, least = p, cost
    for j in range(proposals.shape[1]):
        state.vectors[v, j] = proposals[best, j]
    _respond(near, proposals, best, prime)
    for row in range(near.size):
        u, outside = near.need[row], filters[last, row] != 0
        fails = not outside if row < near.own else outside and not filters[last, near.stride + row]
        if fails and not state.suspected[u]:
            state.suspects[state.pending[0]], state.suspected[u] = u, True
            state.pending[0] += 1


@kernel(forceinline=True)
def _respond(near: Near, proposals: Ints, p: int, prime: int) -> int:
    """Write whether each need's open and closed filters pass a proposal to the last row, and return its 1-norm."""
    filters, (rows, width), norm = near.filters, near.filters.shape, 0
    last, used = (rows - 1) * width, 2 * near.kept * near.stride
    for j in range(rows - 1):
        entry = proposals[p, j]
        if entry:
            for lane in range(0, used, LANES):
                gain = entry if entry > 0 else entry + prime
                combine(filters, last + lane, last + lane, norm > 0, j * width + lane, gain, prime)
            norm += abs(entry) if prime == PRIME else 1
    for k in range(1, near.kept):
        for column in range(np.uint64(2 * near.stride)):
            filters[rows - 1, column] |= filters[rows - 1, np.uint64(2 * k * near.stride) + column]
    return norm


@kernel(forceinline=True)
def _copies(heard: Adjacency, vectors: Ints, w: int, proposals: Ints, p: int) -> int:
    copies = 0
    for link in range(np.uint64(heard.start[w]), np.uint64(heard.start[w + 1])):
        differing = 0
        for j in range(np.uint64(vectors.shape[1])):
            differing |= vectors[np.uint64(heard.members[link]), j] ^ proposals[np.uint64(p), j]
        copies += differing == 0
    return copies
