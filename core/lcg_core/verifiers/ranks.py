"""Exact ranks for the verifier: by how much a message's vectors raise the rank of those that a receiver hears."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel

Ranks = Callable[[int, Ints], int]  # From a message and those that interfere

NO_VECTOR = -1  # This fills the row of a message that has fewer vectors than another.
LARGE_MATRIX_ENTRIES, LARGE_PRIME = 1000, 2**31 - 1
MOST_FEW_DIMENSIONS = 40  # Past this, receivers seldom hear the same set of vectors, and Python is slow to list them.
MOST_SMALL_PRIME = 2**20  # Elimination modulo such a prime can leave its sums unreduced.


def reduced(entries: Ints, field: int | None) -> Ints:
    """Reduce to the field, if there is one. Looking whether that is needed takes a tenth of the time."""
    return entries % field if field and not 0 <= entries.min() <= entries.max() < field else entries


def exact_ranks(network: Network, sent: Ints) -> Ranks:
    """Return the ranks over the network's field, for precoders that are reduced to it."""
    vectors, counts, field = sent.reshape(-1, sent.shape[2]), network.weight_of * sent.shape[1], network.field
    if vectors.shape[1] <= MOST_FEW_DIMENSIONS:
        return _remembered_ranks(vectors, counts, field)
    owned = Adjacency(np.append(0, counts.cumsum()), np.arange(len(vectors)))
    rows, columns = np.divmod(np.flatnonzero(vectors != 0), vectors.shape[1])  # Far quicker than `nonzero`
    entries, sums = np.bincount(rows, minlength=len(vectors)), vectors.sum(axis=1)
    ends = np.full((len(vectors), 2), vectors.shape[1])  # The first and the last axis of each vector, or one past all
    ends[rows[::-1], 0], ends[rows[entries[rows] > 1], 1] = columns[::-1], columns[entries[rows] > 1]
    if ((entries < 2) | ((entries == 2) & ((sums % field if field else sums) == 0))).all():
        return partial(_joining_edges, owned.start, ends, vectors.shape[1] + 1)

    def clear_streams(v: int, heard: Ints) -> int:
        noise, own, open_axes = owned.pairs(heard)[1], owned.row(v), np.ones(vectors.shape[1], bool)
        open_axes[ends[noise[entries[noise] == 1], 0]] = False
        matrix = vectors[np.append(noise[entries[noise] > 1], own)].compress(open_axes, axis=1)
        if field and field <= MOST_SMALL_PRIME:
            return _independent_last_rows(matrix, len(own), field)
        return _rank(matrix, field) - _rank(matrix[: len(matrix) - len(own)], field)

    return clear_streams


def _remembered_ranks(vectors: Ints, counts: Ints, field: int | None) -> Ranks:
    """To rank a set of numbered vectors, count those on an axis, and strike out the axes."""
    vectors, numbers = _numbered(vectors)
    owned = np.full((len(counts), counts.max()), NO_VECTOR)
    owned[np.arange(counts.max()) < counts[:, None]] = numbers
    used = vectors != 0
    axis_of = {i: int(used[i].argmax()) for i in np.flatnonzero(used.sum(axis=1) == 1).tolist()}

    @cache
    def rank(chosen: frozenset[int]) -> int:
        axes = {axis_of[i] for i in chosen if i in axis_of}
        rows = [i for i in chosen if i not in axis_of and i != NO_VECTOR]
        columns = [j for j in range(vectors.shape[1]) if j not in axes]
        return len(axes) + (_rank(vectors.take(rows, 0).take(columns, 1), field) if rows and columns else 0)

    def clear_streams(v: int, heard: Ints) -> int:
        noise = frozenset(owned[heard].ravel().tolist())
        return rank(noise.union(owned[v].tolist())) - rank(noise)

    return clear_streams


def _numbered(vectors: Ints) -> tuple[Ints, Ints]:
    """Return the distinct vectors, and the number of each given one among them."""
    whole_rows = np.ascontiguousarray(vectors).view(f"V{vectors.itemsize * vectors.shape[1]}").ravel()
    _, first, numbers = np.unique(whole_rows, return_index=True, return_inverse=True)
    return vectors[first], numbers


def _rank(matrix: Ints, field: int | None) -> int:
    """Over the rationals, first rank a large matrix modulo a prime. That is far quicker, and exact if it is full."""
    from flint import fmpz_mat, nmod_mat

    if field:
        return nmod_mat(matrix.tolist(), field).rank()
    if matrix.size > LARGE_MATRIX_ENTRIES:
        matrix = matrix[matrix.any(axis=1)][:, matrix.any(axis=0)]
        if not matrix.size or _rank(matrix, LARGE_PRIME) == min(matrix.shape):
            return min(matrix.shape)
    return fmpz_mat(matrix.tolist()).rank()


@kernel(nogil=True)
def _joining_edges(start: Ints, ends: Ints, vertices: int, v: int, heard: Ints) -> int:
    """Multiples of unit vectors and of their differences are edges. One raises the rank if it joins two components."""
    leader, joining = np.arange(vertices), 0
    for i in range(len(heard) + 1):
        u = heard[i] if i < len(heard) else v
        for edge in range(start[u], start[u + 1]):
            a, b = ends[edge, 0], ends[edge, 1]
            while leader[a] != leader[b]:  # Rem's algorithm: the end with the lower leader climbs, and is spliced over.
                if leader[a] > leader[b]:
                    a, b = b, a
                joining += u == v and leader[a] == a
                leader[a], a = leader[b], leader[a]
    return joining


@kernel(nogil=True)
def _independent_last_rows(matrix: Ints, last: int, prime: int) -> int:
    """Count those of the `last` rows that are independent of all earlier rows. This eliminates in place."""
    (height, width), independent = matrix.shape, 0
    for i in range(height):
        row, pivot, inverse = matrix[i], -1, 1
        for j in range(width):
            row[j] %= prime
            pivot = j if row[j] else pivot
        if pivot < 0:
            continue
        independent += i >= height - last
        for bit in range(20, -1, -1):  # By Fermat's little theorem
            inverse = inverse * inverse % prime
            if (prime - 2) >> bit & 1:
                inverse = inverse * row[pivot] % prime
        for below in range(i + 1, height):
            factor = -matrix[below, pivot] % prime * inverse % prime
            for j in range(np.uint64(pivot + 1 if factor else 0)):
                matrix[below, j] += factor * row[j]
    return independent
