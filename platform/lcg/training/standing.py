"""How well a policy did on validation, and how two such results compare."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple, Self

FAR_BELOW = -1e30  # Any mean score
WIDEST_ARSINH = 2000  # The arsinh of two finite numbers differs by less.


class Standing(NamedTuple):
    """`mean` leaves out the instances that are `unsolved` and so have no score. It is None if all are."""

    mean: float | None
    unsolved: int = 0

    @classmethod
    def of(cls, scores: Sequence[float]) -> Self:
        known = [score for score in scores if not math.isnan(score)]
        return cls(fmean(known) if known else None, len(scores) - len(known))

    def merit(self, sign: int) -> float:
        """Return one number, as Tune needs, that is higher with fewer unsolved instances, and then a better mean."""
        signed = sign * (self.mean or 0.0)
        return FAR_BELOW * (self.unsolved - math.asinh(signed) / WIDEST_ARSINH) if self.unsolved else signed

    def __str__(self) -> str:
        mean = "nothing" if self.mean is None else f"{self.mean:.3f}"
        return f"{mean} with {self.unsolved:,} unsolved" if self.unsolved else mean
