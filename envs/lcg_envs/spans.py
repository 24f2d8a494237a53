"""What each receiver's assigned interferers span. Colours count as independent vectors.

Elimination runs modulo a prime and is still exact over the rationals, because no non-zero minor of
the candidates is a multiple of it: they are small up to 7 dimensions, and past that, where weights are
at most 2, they are powers of two.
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

    rank: Ints  # For each message, the dimensions that its interference takes
    first_cell: Ints
    heard: NDArray[np.bool_]  # For each cell, whether the candidate lies in that interference
    closed: NDArray[np.bool_]  # The same, with the message's own vector added


@njit(cache=True)
def spans(batch: Batch, wanted: NDArray[np.bool_]) -> Spans:
    """Spans in the `wanted` episodes. The messages of the others have no cells."""
    first_cell = np.zeros(len(batch.messages) + 1, np.int64)
    for e in range(len(wanted)):
        for v in range(batch.first[e], batch.first[e + 1]):
            first_cell[v + 1] = first_cell[v] + batch.episodes[e].candidates * wanted[e]
    cells = first_cell[-1]
    rank = np.zeros(len(batch.messages), np.int64)
    found = Spans(rank, first_cell, np.zeros(cells, np.bool_), np.zeros(cells, np.bool_))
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


@njit(cache=True)
def _vector_spans(batch: Batch, e: int, found: Spans) -> None:
    """Keep a basis of the filters that null all interference: the span is what all of them null."""
    dimensions, candidates = batch.episodes[e].dimensions, batch.episodes[e].candidates
    supports = batch.supports[batch.first_support[e] :]
    filters = np.empty((dimensions, dimensions), np.int64)
    for v in range(batch.first[e], batch.first[e + 1]):
        for i in range(dimensions):
            for j in range(dimensions):
                filters[i, j] = i == j
        left = np.int64(dimensions)
        for link in range(batch.start[v], batch.start[v + 1]):
            choice = batch.messages[batch.neighbor[link]].choice
            if batch.direction[link] & HEARS and choice != DEFER:
                left = _null(filters, left, supports, choice - 1)
        found.rank[v] = dimensions - left
        for c in range(candidates):
            found.heard[found.first_cell[v] + c] = _nulled(filters, left, supports, c)
        if batch.messages[v].choice != DEFER:
            left = _null(filters, left, supports, batch.messages[v].choice - 1)
        for c in range(candidates):
            cell = found.first_cell[v] + c
            found.closed[cell] = found.heard[cell] or _nulled(filters, left, supports, c)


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
def _null(filters: Ints, left: int, supports: NDArray[np.int32], c: int) -> int:
    """Make the first `left` filters null candidate `c` too. Returns how many remain."""
    pivot, gain = -1, 0
    for i in range(left):
        response = _response(filters, i, supports, c)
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
