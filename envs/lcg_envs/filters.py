"""A basis of the filters that null all that a receiver hears. Its interference spans what all of them null.

Elimination runs in the episode's field. For the rationals it runs modulo a prime and is still exact, because no
non-zero minor of the candidates is a multiple of it: they are small up to 8 dimensions, and past that, where weights
are at most 2, they are powers of two. With several antennas the channels are fixed pseudo-random numbers.
"""

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.elimination import PRIME, null, whole_space
from lcg_core.problem.network import HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch


@kernel
def room_for_filters(batch: Batch, e: int) -> tuple[Ints, Ints]:
    """Return room for a basis in episode `e`, with a column for each antenna and dimension, and for `seen_from`."""
    dimensions = np.int64(batch.episodes[e].dimensions)
    size = dimensions * batch.episodes[e].antennas
    return np.eye(size, dtype=np.int64), np.empty((size, dimensions), np.int64)


@kernel
def null_interference(batch: Batch, v: int, terms: NDArray[np.int32], filters: Ints, folded: Ints, prime: int) -> int:
    """Write the basis of receiver `v` to the first rows of `filters`, and return its size."""
    left = whole_space(filters)
    for link in range(batch.start[v], batch.start[v + 1]):
        other = batch.messages[batch.neighbor[link]]
        if batch.direction[link] & HEARS and other.choice != DEFER:
            seen = seen_from(filters, left, other.source, folded)
            left = null(filters, 0, left, left, response, seen, terms, other.choice - 1, prime)
    return left


@kernel(inline="always")
def seen_from(filters: Ints, left: int, source: int, folded: Ints) -> Ints:
    """Return the filters as they act on a source's vectors: through its channel, if there are several antennas."""
    return filters if folded.shape[1] == len(filters) else _fold(filters, left, source, folded)


@kernel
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


@kernel(inline="always")
def response(filters: Ints, i: int, terms: NDArray[np.int32], c: int, prime: int) -> np.int64:
    """Return what filter `i` passes of candidate `c`."""
    total = 0
    for k in range(terms.shape[1]):
        term = terms[c, k]
        if term == 0:
            break
        total += filters[i, np.uint64(term - 1)] if term > 0 else prime - filters[i, np.uint64(-term - 1)]
    return np.int64(np.uint64(total) % np.uint64(PRIME) if prime == PRIME else np.uint64(total) % np.uint64(prime))


@kernel(inline="always")
def is_nulled(filters: Ints, left: int, terms: NDArray[np.int32], c: int, prime: int) -> bool:
    i = 0
    while i < left and response(filters, i, terms, c, prime) == 0:
        i += 1
    return i == left
