"""The vectors that a move of the subspace search chooses from.

They are the message's own, the offered ones, and *mixtures*: sums of the vectors heard beside it, and vectors from the
intersection of the spaces that it should join.
"""

from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.algebra.elimination import Words, modulo
from lcg_core.algebra.lanes import PRIME
from lcg_core.problem.network import Adjacency, Ints
from lcg_core.runtime.kernels import kernel

LARGEST_ENTRY = 6  # `_lift` recovers ratios whose denominators divide 60, which all numbers up to 6 do.
MIXTURES_PER_MOVE = 12  # More make a move better, but slower.


class Near(NamedTuple):
    """These are the `size` needs that a move touches, as they stand without the moving message. Its `own` come first.

    `filters` has a row for each dimension, and one more to work in. Its columns are in blocks of `stride`, with one
    for each need. In even blocks they are *open*: they null the interference, but for offenders. In odd blocks they are
    *closed*, and null the need's own vector too. One generic filter of each kind will do, except in a small field.
    """

    own: int
    size: int
    stride: int
    kept: int  # Filters of each kind
    need: Ints
    filters: Words
    spare: Ints  # Dimensions left beside the interference and the own vector
    weight: NDArray[np.float32]


@kernel
def mix(heard: Adjacency, vectors: Ints, near: Near, basis: Ints, mixtures: Ints, prime: int, rng: Generator) -> None:
    """Fill the last MIXTURES_PER_MOVE rows of `mixtures`. A row is left zero if its entries would be too large."""
    left = _intersection(near, basis, prime, rng)
    for k in range(MIXTURES_PER_MOVE):
        p, w = len(mixtures) - 1 - k, near.need[int(rng.random() * near.size)]
        beside = heard.start[w + 1] - heard.start[w]
        for j in range(mixtures.shape[1]):
            mixtures[p, j] = 0
        for term in range(1 + k % 3):
            sign = 1 if term == 0 or rng.random() < 0.7 else -1
            if sign < 0 and prime != PRIME:
                sign = 1 + int(rng.random() * (prime - 1))
            if k < MIXTURES_PER_MOVE // 2 or beside == 0:
                _add(mixtures, p, basis, int(rng.random() * left), sign)
            else:
                _add(mixtures, p, vectors, heard.members[heard.start[w] + int(rng.random() * beside)], sign)
        if prime == PRIME:
            _normalize(mixtures, p)
        else:
            for j in range(mixtures.shape[1]):
                mixtures[p, j] = modulo(mixtures[p, j], prime)


@kernel
def _intersection(near: Near, basis: Ints, prime: int, rng: Generator) -> int:
    """Write a basis of the vectors that join every receiver without room, and some others. Return its size."""
    left, shift = len(basis), int(rng.random() * near.size)
    for i in range(left):
        for j in range(left):
            basis[i, j] = i == j
    for k in range(near.size):
        row = k + shift if k + shift < near.size else k + shift - near.size
        if row >= near.own and left > 1 and rng.random() < (0.9 if near.spare[row] <= 0 else 0.1):
            for block in range(0, 2 * near.kept, 2):
                left = _meet(basis, left, near.filters, block * near.stride + row, prime) if left > 1 else left
    for i in range(left if prime == PRIME else 0):
        _lift(basis, i)
    return left


@kernel(forceinline=True)
def _meet(basis: Ints, left: int, filters: Words, column: int, prime: int) -> int:
    """Cut the span of the first `left` vectors of `basis` down to what a filter nulls, and return its size."""
    pivot, gain = left, 0
    while pivot and not gain:
        pivot -= 1
        gain = _dot(filters, column, basis, pivot, prime)
    if not gain:
        return left
    for i in range(pivot):
        passed = _dot(filters, column, basis, i, prime)
        for j in range(basis.shape[1] if passed else 0):
            basis[i, j] = modulo(basis[i, j] * gain + basis[pivot, j] * (prime - passed), prime)
    for j in range(basis.shape[1]):
        basis[pivot, j] = basis[left - 1, j]
    return left - 1


@kernel(forceinline=True)
def _lift(basis: Ints, i: int) -> None:
    """Turn a row modulo the prime into small integers in the same ratios, or into zero if there are none."""
    lead, signs_alone = 0, True
    for j in range(len(basis)):
        lead = lead or basis[i, j]
        signs_alone &= basis[i, j] == 0 or basis[i, j] == lead or basis[i, j] == PRIME - lead
    if signs_alone:  # Most rows are such, and need no inverse.
        for j in range(len(basis)):
            basis[i, j] = int(basis[i, j] == lead) - int(basis[i, j] == PRIME - lead)
        return
    factor, power, exponent = 60, lead, PRIME - 2  # 60/lead clears every small denominator.
    while exponent:
        factor = modulo(factor * power, PRIME) if exponent & 1 else factor
        power, exponent = modulo(power * power, PRIME), exponent >> 1
    for j in range(len(basis)):
        basis[i, j] = modulo(basis[i, j] * factor + PRIME // 2, PRIME) - PRIME // 2
    _normalize(basis, i)


@kernel(forceinline=True)
def _normalize(vectors: Ints, v: int) -> None:
    """Scale to the smallest integers with a positive lead, or to zero if those are too large."""
    common, largest, sign = 0, 0, 0
    for j in range(vectors.shape[1]):
        if vectors[v, j]:
            common, largest = 1 if common == 1 else gcd(common, vectors[v, j]), max(largest, abs(vectors[v, j]))
            sign = sign or (1 if vectors[v, j] > 0 else -1)
    if largest and (common * sign != 1 or largest > LARGEST_ENTRY):
        for j in range(vectors.shape[1]):
            vectors[v, j] = vectors[v, j] // (common * sign) if largest <= common * LARGEST_ENTRY else 0


@kernel(forceinline=True)
def _dot(filters: Words, column: int, vectors: Ints, v: int, prime: int) -> int:
    total = 0
    for j in range(np.uint64(vectors.shape[1])):
        product = np.int64(filters[j, np.uint64(column)]) * vectors[np.uint64(v), j]
        total += (product & PRIME) + (product >> 31)  # The same modulo 2³¹ − 1, and the same outright in a small field
    return modulo(total, prime)


@kernel(forceinline=True)
def _add(target: Ints, row: int, vectors: Ints, v: int, sign: int) -> None:
    for j in range(np.uint64(target.shape[1])):
        target[np.uint64(row), j] += sign * vectors[np.uint64(v), j]
