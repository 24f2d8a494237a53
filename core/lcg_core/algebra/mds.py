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


def mds_spaces(colors: int, dimensions: int, field: int) -> Ints:
    """Return a space for each colour over GF(field), of which any `dimensions` are independent.

    The shape is (colors, b, b · dimensions), for the least b with which GF(field^b) has an MDS code of that length. An
    element of that larger field is a matrix of b × b, and a colour is a column of a Reed–Solomon code.
    """
    from flint import fq_default_ctx

    if colors <= dimensions + 1:
        return np.vstack([np.eye(dimensions, dtype=np.int64), np.ones(dimensions, np.int64)])[:colors, None]
    degree = next(b for b in count(1) if field**b + 1 >= colors)
    times_x = np.eye(degree, k=1, dtype=np.int64)
    times_x[-1] = [-int(c) % field for c in fq_default_ctx(field, degree).modulus().coeffs()[:-1]]
    digits = np.arange(colors - 1)[:, None] // field ** np.arange(degree) % field
    elements = np.tensordot(digits, _powers(times_x[None], degree, field)[0], 1) % field
    at_infinity = np.eye(degree * dimensions, dtype=np.int64)[None, -degree:]
    finite = _powers(elements, dimensions, field).swapaxes(1, 2).reshape(colors - 1, degree, -1)
    return np.concatenate([finite, at_infinity])


def _powers(matrices: Ints, number: int, field: int) -> Ints:
    """Return the first powers of each of a stack of matrices, from the identity on, along a new second axis."""
    powers = [np.broadcast_to(np.eye(matrices.shape[1], dtype=np.int64), matrices.shape)]
    while len(powers) < number:
        powers.append(powers[-1] @ matrices % field)
    return np.stack(powers, axis=1)
