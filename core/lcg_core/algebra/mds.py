"""Make integer vectors in general position, one for each colour."""

from itertools import count
from math import isqrt

import numpy as np

from lcg_core.problem.network import Ints


def mds_vectors(colors: int, dimensions: int) -> Ints:
    """Return `colors` vectors, of which any `dimensions` are independent over the rationals.

    Unit vectors come first. The rest is a Cauchy matrix modulo a prime p ≥ colors, scaled to start with
    ones. A minor that is not zero modulo p is not zero, and the entries stay within ±p/2.
    """
    units = np.eye(dimensions, dtype=np.int64)[:colors]
    if colors <= dimensions:
        return units
    prime = next(p for p in count(colors) if all(p % d for d in range(2, isqrt(p) + 1)))
    inverse = np.array([0, *(pow(x, -1, prime) for x in range(1, colors))])
    x, y = np.arange(dimensions, colors)[:, None], np.arange(dimensions)
    cauchy = inverse[x - y] * (dimensions - y) % prime * x * inverse[dimensions] % prime
    return np.vstack([units, np.where(cauchy > prime // 2, cauchy - prime, cauchy)])
