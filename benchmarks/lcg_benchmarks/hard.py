"""`lcg benchmark hard general`: the policy alone against `search`, where subspace alignment is hard."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import fmean

import numpy as np

from lcg.solving.dispatch import load_policy
from lcg.solving.solve import solve
from lcg.training.evaluation.datasets import draws
from lcg.training.evaluation.statistics import duration, label, share
from lcg_benchmarks import Settings
from lcg_core.families import Directed, Family, Groupcast, Multicast, Wireless
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table
from lcg_models.policy import Policy


@dataclass(frozen=True)
class Kind:
    """A kind of network has its usual `count`. Each message gets a random weight from 1 to `heaviest`."""

    family: Family
    count: int
    antennas: int = 1
    heaviest: int = 1
    field: int | None = None
    streams: int = 1

    def networks(self, seed: int) -> Iterator[Network]:
        for number, drawn, _ in draws(self.family, seed):
            weights = np.random.default_rng([seed, number]).integers(self.heaviest, size=drawn.messages) + 1
            yield drawn.asking(weights.tolist() if self.heaviest > 1 else None, self.field)

    def __str__(self) -> str:
        extras = {
            f"{self.antennas} antennas": self.antennas > 1,
            f"weights to {self.heaviest}": self.heaviest > 1,
            f"GF({self.field})": self.field,
            f"{self.streams} streams": self.streams > 1,
        }
        return ", ".join([label(self.family), *(text for text, holds in extras.items() if holds)])


HARD = [
    Kind(Wireless(size=30, density=0.3), 40),
    Kind(Wireless(size=50, density=0.15), 30),
    Kind(Wireless(size=100, density=0.08), 30),
    Kind(Wireless(size=300, density=0.03), 15),
    Kind(Wireless(size=15, density=0.4), 30, antennas=2),
    Kind(Wireless(size=30, density=0.3), 30, antennas=2),
]
GENERAL = [
    Kind(Groupcast(size=7), 40),
    Kind(Groupcast(size=20, probability=0.2), 30),
    Kind(Multicast(size=40, heard=6), 20),
    Kind(Directed(size=7, probability=0.35), 40, heaviest=4),
    Kind(Wireless(size=15, density=0.3), 30, heaviest=3),
    Kind(Directed(size=12, probability=0.3), 40, field=2),
    Kind(Wireless(size=30, density=0.3), 30, field=2),
]
SEARCH_SECONDS, POLICY_SECONDS, SAMPLES, STEPS = 1, 20, 20, 64
UNTRAINED_NETWORKS = 3  # Every episode of theirs runs to the limit, which makes them slow.


@contextmanager
def untrained_policy(settings: Settings) -> Iterator[str]:
    """Give a folder with the network of the benchmark's policy, and random weights."""
    with tempfile.TemporaryDirectory() as folder:
        Policy.untrained(load_policy(settings.policy).card.architecture, settings.seed).save(Path(folder))
        yield folder


def _table(kinds: list[Kind], settings: Settings) -> str:
    """Measure how often the policy, with no target, gets as low as `search`, where that beats orthogonal access."""
    rows, shares = [], []
    with untrained_policy(settings) as folder:
        untrained = replace(settings, policy=folder)
        for kind in kinds:
            cases = list(islice(_cases(kind, settings.seed), settings.count or kind.count))
            gaps, seconds = zip(*(_gap(*case, kind.antennas, settings) for case in cases), strict=True)
            by_chance = [_gap(*case, kind.antennas, untrained)[0] <= 0 for case in cases[:UNTRAINED_NETWORKS]]
            reached = [gap <= 0 for gap in gaps]
            shares.append(fmean(reached))
            row = [kind, len(cases), share(reached), sum(gap < 0 for gap in gaps)]
            rows.append([*row, duration(fmean(seconds)), f"{sum(by_chance)} of {len(by_chance)}"])
    rows.append(["Mean", "", f"{fmean(shares):.3f}", "", "", ""])
    header = ["Networks", "Count", "Policy (95% interval)", "Below search", "Mean time", "Untrained"]
    return markdown_table(header, rows)


def _cases(kind: Kind, seed: int) -> Iterator[tuple[Network, int]]:
    """Yield each network on which alignment pays, with the dimension that `search` reaches."""
    for network in kind.networks(seed):
        found = solve(network, scheme="ssia", engine="search", antennas=kind.antennas, time_limit=SEARCH_SECONDS)
        if found.dof and found.dimensions and found.orthogonal and found.dof > found.orthogonal:
            yield network, found.dimensions


def _gap(network: Network, dimensions: int, antennas: int, settings: Settings) -> tuple[float, float]:
    """Return by how many the policy's dimensions exceed `dimensions`, and its seconds."""
    options = {"policy": settings.policy, "seed": settings.seed, "time_limit": settings.time_limit or POLICY_SECONDS}
    result = solve(network, scheme="ssia", engine="policy", antennas=antennas, samples=SAMPLES, steps=STEPS, **options)
    return (result.dimensions or math.inf) - dimensions, result.seconds


hard = partial(_table, HARD)
general = partial(_table, GENERAL)
