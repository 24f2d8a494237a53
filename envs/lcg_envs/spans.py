"""What each receiver's assigned interferers span. Colours count as independent vectors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.elimination import PRIME, modulo, null
from lcg_core.problem.network import HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch
from lcg_envs.filters import is_nulled, null_interference, response, room_for_filters, seen_from
from lcg_envs.instance import Task

OTHER_SOURCE = -1  # A source that no message has. Its channel stands for that of any interferer.
INSIDE = -1  # The line of a candidate that lies in the interference


class Spans(NamedTuple):
    """A cell is a message with one of its candidates: cell `first_cell[v] + c`.

    With several antennas a candidate is *wide* if two sources that sent it would add two directions. Its line is the
    number of candidates.
    """

    rank: Ints  # For each message, the dimensions that its interference takes, past those of spare antennas
    first_cell: Ints
    heard: NDArray[np.bool_]  # For each cell, whether the candidate lies in that interference
    closed: NDArray[np.bool_]  # The same for an interferer's candidate, with the message's own vector added
    line: NDArray[np.int32]  # The first candidate that would extend the interference alike, or INSIDE


@kernel(nogil=True)
def spans(batch: Batch, wanted: NDArray[np.bool_]) -> Spans:
    """Compute the spans at the `wanted` messages. The others have no cells."""
    first_cell = np.zeros(len(batch.messages) + 1, np.int64)
    for e, episode in enumerate(batch.episodes):
        for v in range(batch.first[e], batch.first[e + 1]):
            first_cell[v + 1] = first_cell[v] + episode.candidates * wanted[v]
    cells, rank = first_cell[-1], np.zeros(len(batch.messages), np.int64)
    found = Spans(rank, first_cell, np.zeros(cells, np.bool_), np.zeros(cells, np.bool_), np.empty(cells, np.int32))
    for e, episode in enumerate(batch.episodes):
        if episode.task == Task.RANK_REDUCTION:
            _vector_spans(batch, e, wanted, found)
        else:
            _color_spans(batch, e, wanted, found)
    return found


@kernel(inline="always")
def has_cells(found: Spans, v: int) -> bool:
    return found.first_cell[v + 1] > found.first_cell[v]


@kernel
def _color_spans(batch: Batch, e: int, wanted: NDArray[np.bool_], found: Spans) -> None:
    for v in range(batch.first[e], batch.first[e + 1]):
        if not wanted[v]:
            continue
        zero = found.first_cell[v] - 1
        for link in range(batch.start[v], batch.start[v + 1]):
            choice = batch.messages[batch.neighbor[link]].choice
            if batch.direction[link] & HEARS and choice != DEFER:
                found.rank[v] += not found.heard[zero + choice]
                found.heard[zero + choice] = found.closed[zero + choice] = True
        if batch.messages[v].choice != DEFER:
            found.closed[zero + batch.messages[v].choice] = True
        for c in range(batch.episodes[e].candidates):
            found.line[zero + 1 + c] = INSIDE if found.heard[zero + 1 + c] else c


@kernel
def _vector_spans(batch: Batch, e: int, wanted: NDArray[np.bool_], found: Spans) -> None:
    """Version 1 knows little of antennas: it sees no spare ones, and every interferer on the receiver's own channel."""
    episode, terms = batch.episodes[e], batch.terms[batch.first_terms[e] :]
    dimensions, (filters, folded) = np.int64(episode.dimensions), room_for_filters(batch, e)
    generic, leaders = np.empty((4, dimensions), np.int64), np.empty((episode.candidates + 1, dimensions + 2), np.int64)
    prime = np.int64(episode.prime)
    tells_sources = episode.antennas > 1 and episode.version > 1
    for v in range(batch.first[e], batch.first[e + 1]):
        if not wanted[v]:
            continue
        own, first = batch.messages[v], found.first_cell[v]
        left = null_interference(batch, v, terms, filters, folded, prime)
        found.rank[v] = dimensions - left if tells_sources else max(0, dimensions - left)
        if tells_sources:
            _mix(seen_from(filters, left, OTHER_SOURCE, folded), left, generic, 2)
        seen = seen_from(filters, left, own.source, folded)
        if prime == PRIME:
            _mix(seen, left, generic, 0)
            _lines(generic, np.int64(2), tells_sources, terms, leaders, found.line, first, prime)
        else:  # A small field has no generic filters.
            _lines(seen, left, tells_sources, terms, leaders, found.line, first, prime)
        if own.choice != DEFER:
            left = null(filters, 0, left, left, response, seen, terms, own.choice - 1, prime)
            seen = seen_from(filters, left, OTHER_SOURCE if tells_sources else own.source, folded)
        for c in range(episode.candidates):
            found.heard[first + c] = found.closed[first + c] = found.line[first + c] == INSIDE
            if own.choice != DEFER and not found.heard[first + c]:
                found.closed[first + c] = is_nulled(seen, left, terms, c, prime)


@kernel
def _mix(filters: Ints, left: int, generic: Ints, row: int) -> None:
    """Write two generic combinations of the filters to `generic`, from `row` on."""
    for k, base in enumerate((48_271, 950_706_376)):
        for j in range(generic.shape[1]):
            total = 0
            for i in range(left):
                total = (total * base + filters[i, j]) % PRIME
            generic[row + k, j] = total


@kernel
def _lines(
    filters: Ints,
    rows: int,
    tells_sources: bool,
    terms: NDArray[np.int32],
    leaders: Ints,
    line: NDArray[np.int32],
    first: int,
    prime: int,
) -> None:
    """Two candidates lie on one line if the first `rows` filters respond to them in the same ratios.

    Each row of `leaders` has the responses to the first candidate of a line, and in its last place that candidate.
    """
    count = 0
    for c in range(len(leaders) - 1):
        lead = -1
        for k in range(rows):
            leaders[count, k] = response(filters, k, terms, c, prime)
            lead = k if leaders[count, k] else lead
        a, b, i = leaders[count, 0], leaders[count, 1], 0
        if lead < 0:
            line[first + c] = INSIDE
        elif (
            tells_sources
            and (a * response(filters, 3, terms, c, prime) - b * response(filters, 2, terms, c, prime)) % PRIME
        ):
            line[first + c] = len(leaders) - 1
        else:
            while i < count and not _in_proportion(leaders, i, count, lead, rows, prime):
                i += 1
            if i == count:
                leaders[i, -1], count = c, count + 1
            line[first + c] = leaders[i, -1]


@kernel(inline="always")
def _in_proportion(table: Ints, i: int, j: int, lead: int, size: int, prime: int) -> bool:
    k = 0
    while k < size and (k == lead or modulo(table[i, k] * table[j, lead] - table[j, k] * table[i, lead], prime) == 0):
        k += 1
    return k == size
