"""What each receiver's assigned interferers span. Colours count as independent vectors.

Elimination runs modulo a prime and is still exact over the rationals, because no non-zero minor of
the candidates is a multiple of it: they are small up to 7 dimensions, and past that, where weights are
at most 2, they are powers of two. With several antennas the channels are fixed pseudo-random numbers.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from lcg_core.network import HEARS, Ints
from lcg_envs.batch import DEFER, Batch
from lcg_envs.instance import Task

PRIME = 2**31 - 1


class Spans(NamedTuple):
    """A cell is a message with one of its candidates: cell `first_cell[v] + c`."""

    rank: Ints  # For each message, the dimensions that its interference takes, past those of spare antennas
    first_cell: Ints
    heard: NDArray[np.bool_]  # For each cell, whether the candidate lies in that interference
    closed: NDArray[np.bool_]  # The same, with the message's own vector added
    line: NDArray[np.int32]  # The first candidate that would extend the interference alike, or −1 inside it


@njit(cache=True, nogil=True)
def spans(batch: Batch, wanted: NDArray[np.bool_], with_lines: bool) -> Spans:
    """Compute the spans in the `wanted` episodes. The messages of the others have no cells."""
    first_cell = np.zeros(len(batch.messages) + 1, np.int64)
    for e in range(len(wanted)):
        for v in range(batch.first[e], batch.first[e + 1]):
            first_cell[v + 1] = first_cell[v] + batch.episodes[e].candidates * wanted[e]
    cells = first_cell[-1]
    rank = np.zeros(len(batch.messages), np.int64)
    found = Spans(
        rank, first_cell, np.zeros(cells, np.bool_), np.zeros(cells, np.bool_), np.empty(cells * with_lines, np.int32)
    )
    for e in range(len(wanted)):
        if wanted[e] and batch.episodes[e].task == Task.RANK_REDUCTION:
            _vector_spans(batch, e, found)
        elif wanted[e]:
            _color_spans(batch, e, found)
    return found


@njit(cache=True)
def _color_spans(batch: Batch, e: int, found: Spans) -> None:
    for v in range(batch.first[e], batch.first[e + 1]):
        zero = found.first_cell[v] - 1
        for link in range(batch.start[v], batch.start[v + 1]):
            choice = batch.messages[batch.neighbor[link]].choice
            if batch.direction[link] & HEARS and choice != DEFER and not found.heard[zero + choice]:
                found.heard[zero + choice] = found.closed[zero + choice] = True
                found.rank[v] += 1
        if batch.messages[v].choice != DEFER:
            found.closed[zero + batch.messages[v].choice] = True
        for c in range(batch.episodes[e].candidates if len(found.line) else 0):
            found.line[zero + 1 + c] = -1 if found.heard[zero + 1 + c] else c


@njit(cache=True)
def _vector_spans(batch: Batch, e: int, found: Spans) -> None:
    """Keep a basis of the filters that null all interference: the span is what all of them null."""
    episode, supports = batch.episodes[e], batch.supports[batch.first_support[e] :]
    dimensions, size = np.int64(episode.dimensions), np.int64(episode.antennas * episode.dimensions)
    filters, folded = np.empty((size, size), np.int64), np.empty((size, dimensions), np.int64)
    for v in range(batch.first[e], batch.first[e + 1]):
        for i in range(size):
            for j in range(size):
                filters[i, j] = i == j
        left, own = size, batch.messages[v]
        for link in range(batch.start[v], batch.start[v + 1]):
            other = batch.messages[batch.neighbor[link]]
            if batch.direction[link] & HEARS and other.choice != DEFER:
                left = _null(filters, left, _seen_from(filters, left, other.source, folded), supports, other.choice - 1)
        found.rank[v] = dimensions - left if left < dimensions else 0
        seen = _seen_from(filters, left, own.source, folded)
        for c in range(episode.candidates):
            found.heard[found.first_cell[v] + c] = _nulled(seen, left, supports, c)
        if len(found.line):
            _lines(seen, left, supports, found.line[found.first_cell[v] : found.first_cell[v + 1]])
        if own.choice != DEFER:
            left = _null(filters, left, seen, supports, own.choice - 1)
            seen = _seen_from(filters, left, own.source, folded)
        for c in range(episode.candidates):
            cell = found.first_cell[v] + c
            found.closed[cell] = found.heard[cell] or _nulled(seen, left, supports, c)


@njit(cache=True)
def _lines(filters: Ints, left: int, supports: NDArray[np.int32], line: NDArray[np.int32]) -> None:
    """Two candidates lie on one line if two generic filters respond to them in the same ratio."""
    generic, leaders, count = np.zeros((2, filters.shape[1]), np.int64), np.empty((len(line), 3), np.int64), 0
    for k, base in enumerate((48_271, 950_706_376)):
        for i in range(left):
            for j in range(filters.shape[1]):
                generic[k, j] = (generic[k, j] * base + filters[i, j]) % PRIME
    for c in range(len(line)):
        a, b, i = _response(generic, 0, supports, c), _response(generic, 1, supports, c), 0
        while i < count and (a * leaders[i, 1] - b * leaders[i, 0]) % PRIME:
            i += 1
        if i == count and a | b:
            leaders[i, 0], leaders[i, 1], leaders[i, 2] = a, b, c
            count += 1
        line[c] = leaders[i, 2] if a | b else -1


@njit(cache=True, inline="always")
def _seen_from(filters: Ints, left: int, source: int, folded: Ints) -> Ints:
    """Return the filters as they act on a source's vectors: through its channel, if there are several antennas."""
    return filters if folded.shape[1] == len(filters) else _fold(filters, left, source, folded)


@njit(cache=True)
def _fold(filters: Ints, left: int, source: int, folded: Ints) -> Ints:
    dimensions = folded.shape[1]
    for antenna in range(len(filters) // dimensions):
        gain = (source * 64 + antenna + 12345) % PRIME
        for _ in range(5):
            gain = (gain * gain + 987654321) % PRIME
        for i in range(left):
            for j in range(dimensions):
                folded[i, j] = ((folded[i, j] if antenna else 0) + gain * filters[i, antenna * dimensions + j]) % PRIME
    return folded


@njit(cache=True, inline="always")
def _response(filters: Ints, i: int, supports: NDArray[np.int32], c: int) -> int:
    total = 0
    for k in range(supports.shape[1]):
        if supports[c, k] < 0:
            break
        total += filters[i, supports[c, k]]
    return total % PRIME


@njit(cache=True, inline="always")
def _nulled(filters: Ints, left: int, supports: NDArray[np.int32], c: int) -> bool:
    i = 0
    while i < left and _response(filters, i, supports, c) == 0:
        i += 1
    return i == left


@njit(cache=True)
def _null(filters: Ints, left: int, seen: Ints, supports: NDArray[np.int32], c: int) -> int:
    """Make the first `left` filters null candidate `c` too. Returns how many remain."""
    pivot, gain = -1, 0
    for i in range(left):
        response = _response(seen, i, supports, c)
        if response and pivot < 0:
            pivot, gain = i, response
        elif response:
            for j in range(filters.shape[1]):
                filters[i, j] = (filters[i, j] * gain - filters[pivot, j] * response) % PRIME
    if pivot < 0:
        return left
    for j in range(filters.shape[1]):
        filters[pivot, j] = filters[left - 1, j]
    return left - 1
