"""A bound limits the symmetric DoF of every scheme, and names what proves it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Literal, Self

ratio = lru_cache(maxsize=1024)(Fraction)  # A fraction takes longer to make than a small network to colour.


@dataclass(frozen=True)
class Bound:
    """No scheme beats `dof`.

    Of the `messages` of an acyclic bound, each hears all the earlier ones. Those of a Shannon bound are
    the sub-network whose linear programme has this value.
    """

    dof: Fraction
    kind: Literal["acyclic", "shannon"]
    messages: tuple[int, ...]

    @classmethod
    def acyclic(cls, messages: list[int], antennas: int = 1) -> Self:
        return cls(ratio(min(antennas, len(messages)), len(messages)), "acyclic", tuple(messages))
