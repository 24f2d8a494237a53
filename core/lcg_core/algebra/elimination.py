"""Gaussian elimination modulo a prime, on the filters with which a receiver nulls what it hears.

A receiver starts with a basis of all filters. Each vector that it nulls takes one of them away, unless the vector lies
in the span of those that it has nulled before.
"""

from collections.abc import Callable
from typing import Any

from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel

PRIME = 2**31 - 1  # A product of two residues fits 64 bits, and reduces by a shift and a mask.


@kernel(inline="always")
def modulo(number: int, prime: int) -> int:
    """Reduce a number. The usual prime is spelt out, because dividing by a constant is several times as quick."""
    return number % PRIME if prime == PRIME else number % prime


@kernel(inline="always")
def whole_space(filters: Ints) -> int:
    """Write the basis of all filters, and return its size."""
    for i in range(len(filters)):
        for j in range(len(filters)):
            filters[i, j] = i == j
    return len(filters)


@kernel(inline="always")
def null(
    filters: Ints,
    keep: int,
    left: int,
    rows: int,
    response: Callable[..., int],
    seen: Ints,
    vectors: Any,
    v: int,
    prime: int,
) -> int:
    """Make the first `rows` filters null a vector, but for one of the first `left`, which moves behind the others.

    Return how many are then left. If that would take one of the first `keep`, change nothing and return −1.
    `response(seen, i, vectors, v, prime)` is what filter `i` passes of the vector, however the caller stores it.
    """
    pivot, gain = left, 0
    while pivot and not gain:
        pivot -= 1
        gain = response(seen, pivot, vectors, v, prime)
    if not gain or pivot < keep:
        return -1 if gain else left
    for i in range(rows):
        passed = 0 if pivot <= i < left else response(seen, i, vectors, v, prime)
        for j in range(filters.shape[1] if passed else 0):
            filters[i, j] = modulo(filters[i, j] * gain - filters[pivot, j] * passed, prime)
    for j in range(filters.shape[1]):
        filters[pivot, j], filters[left - 1, j] = filters[left - 1, j], filters[pivot, j]
    return left - 1
