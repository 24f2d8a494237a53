"""`lcg benchmark hard`: the policy alone against `search`, where subspace alignment is hard."""

import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from lcg.benchmarks.protocol import Protocol, duration, label, share
from lcg.evaluation.datasets import draws
from lcg.solving import solve
from lcg.solving.dispatch import load_policy
from lcg_core.families import Wireless
from lcg_core.network import Network
from lcg_core.wording import markdown_table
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
UNTRAINED_NETWORKS = 2  # Every episode of theirs runs to the limit, which makes them slow.


def hard(protocol: Protocol) -> str:
    """Ask the policy for the dimension that `search` finds, on networks where that beats orthogonal access."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        Policy.untrained(load_policy(protocol.policy).card.architecture, protocol.seed).save(Path(folder))
        for family, antennas, usual in KINDS:
            cases = list(islice(hard_cases(family, antennas, protocol.seed), protocol.count or usual))
            reached, seconds = zip(
                *(_reaches(*case, antennas, protocol.policy, protocol) for case in cases), strict=True
            )
            by_chance = [_reaches(*case, antennas, folder, protocol)[0] for case in cases[:UNTRAINED_NETWORKS]]
            row = [label(family), antennas, len(cases), share(reached), duration(sum(seconds) / len(cases))]
            rows.append([*row, f"{sum(by_chance)} of {len(by_chance)}"])
    return markdown_table(["Networks", "Antennas", "Count", "Policy (95% interval)", "Mean time", "Untrained"], rows)


def hard_cases(family: Wireless, antennas: int, seed: int) -> Iterator[tuple[Network, int]]:
    """Yield each network on which alignment pays, with the dimension that `search` reaches."""
    for _, network, _ in draws(family, seed):
        found = solve(network, scheme="ssia", engine="search", antennas=antennas, time_limit=SEARCH_SECONDS)
        if found.dof and found.dimensions and found.orthogonal and found.dof > found.orthogonal:
            yield network, found.dimensions


def _reaches(
    network: Network, dimensions: int, antennas: int, policy: str | None, protocol: Protocol
) -> tuple[bool, float]:
    options = {
        "policy": policy,
        "steps": STEPS,
        "time_limit": protocol.time_limit or POLICY_SECONDS,
        "seed": protocol.seed,
    }
    result = solve(network, scheme="ssia", engine="policy", antennas=antennas, dimensions=dimensions, **options)
    return result.status == "solved", result.seconds
