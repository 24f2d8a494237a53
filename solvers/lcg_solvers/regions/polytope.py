"""Keep the vertices of a polytope as inequalities cut it, in integers (the double description method)."""

from itertools import product
from math import gcd
from operator import mul

Vertex = tuple[int, ...]  # The numerators of its coordinates, and last their common denominator


class Polytope:
    """It starts as the unit cube. Inequality `v` is x[v] ≥ 0, `size + v` is x[v] ≤ 1, and the cuts follow."""

    def __init__(self, size: int) -> None:
        self._count = 2 * size
        # Each vertex has a word with a bit for each inequality that it meets.
        self._met = {
            (*corner, 1): sum(1 << v + size * x for v, x in enumerate(corner))
            for corner in product((0, 1), repeat=size)
        }

    def cut(self, coefficients: list[int], limit: int) -> int:
        """Keep the points x with `coefficients` · x ≤ `limit`, and return the inequality's number."""
        excess = {vertex: sum(map(mul, (*coefficients, -limit), vertex)) for vertex in self._met}
        bit, met = 1 << self._count, self._met
        inside, outside = ([vertex for vertex in met if sign * excess[vertex] > 0] for sign in (-1, 1))
        kept = {vertex: word | bit * (excess[vertex] == 0) for vertex, word in met.items() if excess[vertex] <= 0}
        for a, b in product(inside, outside):
            both = met[a] & met[b]
            if both.bit_count() >= len(coefficients) - 1 and sum(word & both == both for word in met.values()) == 2:
                between = [x * excess[b] - y * excess[a] for x, y in zip(a, b, strict=True)]
                kept[tuple(x // gcd(*between) for x in between)] = both | bit
        self._met, self._count = kept, self._count + 1
        return self._count - 1

    def corners(self) -> list[Vertex]:
        """List the vertices that lie below no other, simplest first."""
        vertices = sorted(self._met, key=lambda vertex: (vertex[-1], [-x for x in vertex]))
        return [a for a in vertices if not any(a != b and lies_below(a, b) for b in vertices)]

    def facets(self) -> set[int]:
        """Return the numbers of the inequalities that follow from no others. Of equal ones, that is the first."""
        faces = [frozenset(vertex for vertex, word in self._met.items() if word >> i & 1) for i in range(self._count)]
        return {faces.index(face) for face in faces if not any(face < other for other in faces)}


def lies_below(a: Vertex, b: Vertex) -> bool:
    return all(x * b[-1] <= y * a[-1] for x, y in zip(a[:-1], b, strict=False))
