"""What all benchmarks share: their settings, their networks and their statistics."""

import gc
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from lcg.evaluation.datasets import draws
from lcg_core.families import Family
from lcg_core.network import Network

Value = TypeVar("Value")

Z = 1.96


@dataclass(frozen=True)
class Protocol:
    """`count` overrides a benchmark's own number of networks. `rival` is a second policy to compare."""

    count: int | None = None
    seed: int = 0
    policy: str | None = None
    rival: str | None = None
    time_limit: float | None = None

    def networks(
        self, family: Family, usual: int, chromatic: int | None = None, most_draws: float = math.inf
    ) -> list[Network]:
        """These seeds are not those of training or validation."""
        drawn = draws(family, self.seed, chromatic=chromatic, most=most_draws)
        return [network for _, network, _ in islice(drawn, self.count or usual)]


def share(successes: Iterable[bool]) -> str:
    """With its 95% Wilson interval."""
    outcomes = list(successes)
    if not (size := len(outcomes)):
        return "–"
    ratio, shrink = sum(outcomes) / size, 1 + Z**2 / size
    center = (ratio + Z**2 / (2 * size)) / shrink
    spread = Z * math.sqrt(ratio * (1 - ratio) / size + Z**2 / (4 * size**2)) / shrink
    return f"{ratio:.3f} ({max(center - spread, 0):.3f}–{center + spread:.3f})"


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    gc.collect()
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def label(family: Family) -> str:
    name = family.family.upper() if len(family.family) <= 3 else family.family.title()
    return f"{name} {family.size:,}" + (f", {family.density:g}" if family.family == "wireless" else "")
