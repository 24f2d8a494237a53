"""An upper bound on the symmetric DoF, with its proof."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, Self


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
        return cls(Fraction(min(antennas, len(messages)), len(messages)), "acyclic", tuple(messages))
