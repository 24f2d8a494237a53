"""The vectors that rank reduction chooses from."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, islice, product
from math import comb

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import Ints

MAX_WEIGHT = 6
OFFERED = 2**MAX_WEIGHT - 1
MOST_USUAL = 32  # A step costs in proportion to the candidates.
MOST_IN_RESERVE = 168  # These are all of them in 8 dimensions.

Terms = tuple[int, ...]


@cache
def candidate_terms(dimensions: int, version: int, signed: bool = True) -> NDArray[np.int32]:
    """Return each candidate as a sum of unit vectors, lightest first, in rows of MAX_WEIGHT that are padded with 0.

    The term `i` is the unit vector of axis `i − 1`, and `−i` is its negative. GF(2) has no signs.
    """
    terms = _binary(dimensions) if version == 1 else _usual(dimensions, signed) + _reserve(dimensions, signed)
    return np.array([row + (0,) * (MAX_WEIGHT - len(row)) for row in terms], dtype=np.int32).reshape(-1, MAX_WEIGHT)


def candidate_vectors(dimensions: int, version: int, signed: bool = True) -> Ints:
    """Write the candidates out, in an array of shape (candidates, dimensions)."""
    terms = candidate_terms(dimensions, version, signed)[:, :, None]
    return (np.sign(terms) * (abs(terms) == 1 + np.arange(dimensions))).sum(axis=1)


def usual_candidates(dimensions: int, version: int, signed: bool = True) -> int:
    """Count the first candidates, which an instance usually offers. The others are its reserve."""
    return len(candidate_terms(dimensions, version, signed)) - (version > 1) * len(_reserve(dimensions, signed))


def _binary(dimensions: int, most: int = OFFERED) -> list[Terms]:
    """List the paper's 0/1 vectors. Each weight above 2 is offered only if all of it fits within `most`."""
    axes = range(1, dimensions + 1)
    terms: list[Terms] = [*combinations(axes, 1), *_pairs(dimensions)]
    for weight in range(3, MAX_WEIGHT + 1):
        if len(terms) + comb(dimensions, weight) > most:
            break
        terms += combinations(axes, weight)
    return terms


def _usual(dimensions: int, signed: bool) -> list[Terms]:
    """List the unit vectors and their differences, and then each further weight of −1, 0 and 1 if all of it fits.

    Differences align as well as three times as many 0/1 vectors do. Two that share an axis span a third, so the spaces
    that two receivers leave to interference usually meet in a candidate.
    """
    if not signed:
        return _binary(dimensions, MOST_USUAL)
    axes = range(1, dimensions + 1)
    terms: list[Terms] = [*combinations(axes, 1), *((i, -j) for i, j in _pairs(dimensions))]
    if dimensions**2 <= MOST_USUAL:
        terms += _pairs(dimensions)
    for weight in range(3, MAX_WEIGHT + 1):
        if len(terms) + comb(dimensions, weight) * 2 ** (weight - 1) > MOST_USUAL:
            break
        for first, *others in combinations(axes, weight):
            terms += product([first], *((axis, -axis) for axis in others))
    return terms


@cache
def _reserve(dimensions: int, signed: bool) -> list[Terms]:
    """List the sums of two unit vectors less a third. A few networks need them, and they make a step slower."""
    if not signed:
        return _binary(dimensions, MOST_IN_RESERVE)[len(_usual(dimensions, signed)) :]
    if 3 * comb(dimensions, 3) > MOST_IN_RESERVE:
        return []
    usual, triples = set(_usual(dimensions, signed)), combinations(range(1, dimensions + 1), 3)
    return [terms for i, j, k in triples for terms in ((i, j, -k), (i, -j, k), (i, -j, -k)) if terms not in usual]


def _pairs(dimensions: int) -> Iterator[tuple[int, int]]:
    """Yield pairs of axes, the nearest first. In many dimensions there are only as many as axes."""
    pairs = ((i, i + gap) for gap in range(1, dimensions) for i in range(1, dimensions + 1 - gap))
    return islice(pairs, max(OFFERED - dimensions, dimensions))
