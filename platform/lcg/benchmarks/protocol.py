"""What all benchmarks share: their settings, their networks and their timer."""

import gc
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from lcg.evaluation.datasets import draws
from lcg_core.families import Family
from lcg_core.network import Network

Value = TypeVar("Value")


@dataclass(frozen=True)
class Protocol:
    """In these settings, `count` overrides a benchmark's number of networks, and `rival` is a second policy."""

    count: int | None = None
    seed: int = 0
    policy: str | None = None
    rival: str | None = None
    time_limit: float | None = None

    def networks(
        self, family: Family, usual: int, chromatic: int | None = None, most_draws: float = math.inf
    ) -> list[Network]:
        """Draw a benchmark's networks, from seeds that training and validation never use."""
        drawn = draws(family, self.seed, chromatic=chromatic, most=most_draws)
        return [network for _, network, _ in islice(drawn, self.count or usual)]


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    gc.collect()
    began = time.perf_counter()
    return work(), time.perf_counter() - began
