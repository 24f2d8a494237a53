"""`lcg benchmark hard`: the policy alone against `search`, where subspace alignment is hard."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import fmean

from lcg.benchmarks import Settings
from lcg.evaluation.datasets import draws
from lcg.evaluation.statistics import duration, label, share
from lcg.solving import solve
from lcg.solving.dispatch import load_policy
from lcg_core.families import Wireless
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table
from lcg_models.policy import Policy

# Each kind has its family, its receive antennas, and its usual number of networks.
KINDS = [
    (Wireless(size=30, density=0.3), 1, 40),
    (Wireless(size=50, density=0.15), 1, 30),
    (Wireless(size=100, density=0.08), 1, 30),
    (Wireless(size=300, density=0.03), 1, 15),
    (Wireless(size=15, density=0.4), 2, 30),
    (Wireless(size=30, density=0.3), 2, 30),
]
SEARCH_SECONDS, POLICY_SECONDS, STEPS = 1, 20, 64
UNTRAINED_NETWORKS = 3  # Every episode of theirs runs to the limit, which makes them slow.


def hard(settings: Settings) -> str:
    """Measure how often the policy, with no target, gets as low as `search`, where that beats orthogonal access."""
    rows, shares = [], []
    with tempfile.TemporaryDirectory() as folder:
        Policy.untrained(load_policy(settings.policy).card.architecture, settings.seed).save(Path(folder))
        untrained = replace(settings, policy=folder)
        for family, antennas, usual in KINDS:
            cases = list(islice(_cases(family, antennas, settings.seed), settings.count or usual))
            gaps, seconds = zip(*(_gap(*case, antennas, settings) for case in cases), strict=True)
            by_chance = [_gap(*case, antennas, untrained)[0] <= 0 for case in cases[:UNTRAINED_NETWORKS]]
            reached = [gap <= 0 for gap in gaps]
            shares.append(fmean(reached))
            row = [label(family), antennas, len(cases), share(reached), sum(gap < 0 for gap in gaps)]
            rows.append([*row, duration(fmean(seconds)), f"{sum(by_chance)} of {len(by_chance)}"])
    rows.append(["Mean", "", "", f"{fmean(shares):.3f}", "", "", ""])
    header = ["Networks", "Antennas", "Count", "Policy (95% interval)", "Below search", "Mean time", "Untrained"]
    return markdown_table(header, rows)


def _cases(family: Wireless, antennas: int, seed: int) -> Iterator[tuple[Network, int]]:
    """Yield each network on which alignment pays, with the dimension that `search` reaches."""
    for _, network, _ in draws(family, seed):
        found = solve(network, scheme="ssia", engine="search", antennas=antennas, time_limit=SEARCH_SECONDS)
        if found.dof and found.dimensions and found.orthogonal and found.dof > found.orthogonal:
            yield network, found.dimensions


def _gap(network: Network, dimensions: int, antennas: int, settings: Settings) -> tuple[float, float]:
    """Return by how many the policy's dimensions exceed `dimensions`, and its seconds."""
    options = {"policy": settings.policy, "seed": settings.seed, "time_limit": settings.time_limit or POLICY_SECONDS}
    result = solve(network, scheme="ssia", engine="policy", antennas=antennas, steps=STEPS, **options)
    return (result.dimensions or math.inf) - dimensions, result.seconds
