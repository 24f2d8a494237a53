"""The 0/1 vectors that rank reduction chooses from."""

from functools import cache
from itertools import combinations, islice
from math import comb

import numpy as np
from numpy.typing import NDArray

from lcg_core.network import Ints

MAX_WEIGHT = 6
OFFERED = 2**MAX_WEIGHT - 1


@cache
def candidate_supports(dimensions: int) -> NDArray[np.int32]:
    """Return where each candidate has its ones, lightest first, in rows of MAX_WEIGHT that are padded with −1.

    Up to 6 dimensions these are all non-zero 0/1 vectors. Past that, each weight is offered if all
    of it fits in 63 candidates, and there are always at least as many pairs as unit vectors.
    """
    axes = range(dimensions)
    pairs = ((i, i + gap) for gap in axes[1:] for i in axes[: dimensions - gap])
    supports: list[tuple[int, ...]] = [(i,) for i in axes]
    supports += islice(pairs, max(OFFERED - dimensions, dimensions))
    for weight in range(3, MAX_WEIGHT + 1):
        if len(supports) + comb(dimensions, weight) > OFFERED:
            break
        supports += combinations(axes, weight)
    padded = [support + (-1,) * (MAX_WEIGHT - len(support)) for support in supports]
    return np.array(padded, dtype=np.int32).reshape(-1, MAX_WEIGHT)


def candidate_vectors(dimensions: int) -> Ints:
    """Write the candidates out, in an array of shape (candidates, dimensions)."""
    return (candidate_supports(dimensions)[:, :, None] == np.arange(dimensions)).sum(axis=1)
