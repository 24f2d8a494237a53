"""What each receiver's assigned interferers span. Colours count as independent vectors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.elimination import GENERIC, free_filters, modulo
from lcg_core.algebra.receivers import Receivers
from lcg_core.problem.network import HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch
from lcg_envs.filters import OTHER_SOURCE, candidates_of, response, tableau_of, write_free
from lcg_envs.instance import Constraint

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
def spans(batch: Batch, receivers: Receivers, wanted: NDArray[np.bool_]) -> Spans:
    """Compute the spans at the `wanted` messages. The others have no cells."""
    first_cell = np.zeros(len(batch.messages) + 1, np.int64)
    for e, episode in enumerate(batch.episodes):
        for v in range(batch.first[e], batch.first[e + 1]):
            first_cell[v + 1] = first_cell[v] + episode.candidates * wanted[v]
    cells, rank = first_cell[-1], np.zeros(len(batch.messages), np.int64)
    found = Spans(rank, first_cell, np.zeros(cells, np.bool_), np.zeros(cells, np.bool_), np.empty(cells, np.int32))
    for e, episode in enumerate(batch.episodes):
        if episode.constraint == Constraint.RANK_REDUCTION:
            _vector_spans(batch, receivers, e, wanted, found)
        else:
            _color_spans(batch, e, wanted, found)
    return found


@kernel(forceinline=True)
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
def _vector_spans(batch: Batch, receivers: Receivers, e: int, wanted: NDArray[np.bool_], found: Spans) -> None:
    """Version 1 knows little of antennas: it sees no spare ones, and every interferer on the receiver's own channel.

    Two candidates lie on one line if the free filters respond to them in the same ratios. `table` has a row of those
    responses for each candidate. With several antennas a second set of rows has them through another channel.
    """
    episode, terms, (rank, first_cell, heard, closed, line) = batch.episodes[e], candidates_of(batch, e), found
    dimensions, candidates, prime = np.int64(episode.dimensions), np.int64(episode.candidates), np.int64(episode.prime)
    filters = np.empty((dimensions + 2 * GENERIC, 2 * dimensions + 1), np.int64)
    table = np.empty((2 * candidates, dimensions + GENERIC), np.int64)
    leaders, tells_sources = np.empty(candidates, np.int64), episode.antennas > 1 and episode.version > 1
    for v in range(batch.first[e], batch.first[e + 1]):
        if not wanted[v]:
            continue
        tableau, own, first, lines = tableau_of(batch, receivers, e, v), batch.messages[v].choice - 1, first_cell[v], 0
        left, rows = free_filters(tableau), write_free(tableau, receivers.channels, v, filters, np.int64(0))
        rank[v] = dimensions - left if tells_sources else max(0, dimensions - left)
        if tells_sources:
            write_free(tableau, receivers.channels, len(receivers.channels) + OTHER_SOURCE, filters, rows)
        for k in range(rows * (1 + tells_sources)):
            place, column = np.uint64(candidates * (k >= rows)), np.uint64(k - rows * (k >= rows))
            for c in range(np.uint64(candidates)):
                table[place + c, column] = response(filters, k, terms, c, prime)
        for c in range(candidates):
            other = c + candidates * tells_sources
            heard[first + c] = inside = _lead(table, c, rows) < 0
            closed[first + c] = inside or (own >= 0 and _in_proportion(table, other, own, rows, prime))
            if inside:
                line[first + c] = INSIDE
            elif tells_sources and not _in_proportion(table, other, c, rows, prime):
                line[first + c] = candidates
            else:
                leaders[lines], i = c, 0
                while i < lines and not _in_proportion(table, leaders[i], c, rows, prime):
                    i += 1
                line[first + c], lines = leaders[i], lines + (i == lines)


@kernel(forceinline=True)
def _lead(table: Ints, i: int, size: int) -> int:
    """Return the last place at which a row is not zero, or −1."""
    lead = size - 1
    while lead >= 0 and table[np.uint64(i), np.uint64(lead)] == 0:
        lead -= 1
    return lead


@kernel(forceinline=True)
def _in_proportion(table: Ints, first: int, second: int, size: int, prime: int) -> bool:
    """Say whether the `first` row is a multiple of the `second`, which is not zero."""
    i, j = np.uint64(first), np.uint64(second)
    if size == 2:
        return modulo(table[i, 0] * table[j, 1] + (prime - table[i, 1]) * table[j, 0], prime) == 0
    lead, k = _lead(table, second, size), 0
    while k < size and modulo(table[i, k] * table[j, lead] + (prime - table[i, lead]) * table[j, k], prime) == 0:
        k += 1
    return k == size
