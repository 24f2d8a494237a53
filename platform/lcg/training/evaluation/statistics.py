"""Shares and means with their 95% intervals, times, and how tables write them."""

import gc
import math
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple, TypeVar

from lcg_core.families import Family

Value = TypeVar("Value")

Z = 1.96  # Standard deviations for a 95% interval


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return format(self)

    def __format__(self, spec: str) -> str:
        if math.isnan(self.value):
            return "–"
        value, low, high = (format(number, spec or ".3f") for number in self)
        return f"{value} ({low}{' to ' if self.low < 0 else '–'}{high})"

    def within(self, lowest: float, highest: float) -> "Estimate":
        return Estimate(self.value, max(self.low, lowest), min(self.high, highest))

    def to_dict(self) -> dict[str, float | None]:
        return {name: value if math.isfinite(value) else None for name, value in self._asdict().items()}


def wilson(outcomes: Sequence[bool]) -> Estimate:
    """Estimate the share of successes, with Wilson's interval."""
    size = len(outcomes)
    ratio, shrink = sum(outcomes) / size, 1 + Z**2 / size
    center = (ratio + Z**2 / (2 * size)) / shrink
    spread = Z * math.sqrt(ratio * (1 - ratio) / size + Z**2 / (4 * size**2)) / shrink
    return Estimate(ratio, min(max(center - spread, 0), ratio), max(min(center + spread, 1), ratio))


def mean(values: Sequence[float]) -> Estimate:
    """Estimate a mean, with Student's interval, leaving out any NaN. One value alone says nothing of the mean."""
    from scipy.special import stdtrit

    values = [value for value in values if not math.isnan(value)]
    size, center = len(values), fmean(values or [math.nan])
    spread = float(stdtrit(size - 1, 0.975)) * stdev(values) / math.sqrt(size) if size > 1 else math.inf
    return Estimate(center, center - spread, center + spread)


class Paired(NamedTuple):
    """So many pairs were won and lost. Without a real difference, a split as uneven has the chance `p`."""

    wins: int
    losses: int
    p: float

    def __str__(self) -> str:
        return f"{self.wins}–{self.losses}, p = {self.p:.2g}"


def sign_test(ours: Sequence[float], theirs: Sequence[float]) -> Paired:
    """Compare pairs, of which the higher value wins, by the two-sided exact sign test. Ties do not count."""
    wins, losses = (sum(a > b for a, b in zip(*pair, strict=True)) for pair in ((ours, theirs), (theirs, ours)))
    as_uneven = sum(math.comb(wins + losses, k) for k in range(min(wins, losses) + 1))
    return Paired(wins, losses, min(1.0, 2 * as_uneven / 2 ** (wins + losses)))


def share(successes: Iterable[bool]) -> str:
    outcomes = list(successes)
    return str(wilson(outcomes)) if outcomes else "–"


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    gc.collect()
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def label(family: Family) -> str:
    name = family.family.upper() if len(family.family) <= 3 else family.family.title()
    return f"{name} {family.size:,}" + (f", {family.density:g}" if family.family == "wireless" else "")
