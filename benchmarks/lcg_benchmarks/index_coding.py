"""Index coding against the textbook codes, from little side information to much."""

from statistics import fmean

import numpy as np

from lcg.plots.curves import plot_curves
from lcg.solving.solve import solve
from lcg.solving.warm import warm_up
from lcg.training.evaluation.datasets import sample
from lcg_benchmarks import Settings
from lcg_benchmarks.textbook import clique_and_cycle_cover, completion, greedy_coloring
from lcg_core.families import IndexCoding
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table

SWEPT_SIZE, SWEPT_SHARES = 100, (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 0.9)
RACED_SIZES, RACED_SHARES = (20, 30, 40, 50, 60), (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
PEERS = ("Greedy colouring", "Clique and cycle cover", "Matrix completion")


def density(settings: Settings) -> str:
    """Tabulate the mean transmissions against the share of the messages that a receiver holds."""
    warm_up(["searches", "solvers", "dimensions"])
    names, rows = [*PEERS, "LCG", "LCG's bound"], []
    for share in SWEPT_SHARES:
        networks = sample(IndexCoding(size=SWEPT_SIZE, probability=share), settings.count or 3, settings.seed)
        rows.append(np.mean([_transmissions(one, settings, settings.time_limit or 2) for one in networks], axis=0))
    if settings.plot:
        labels = {"xlabel": "Share of the messages that a receiver holds", "ylabel": "Mean transmissions"}
        curves = dict(zip(names, np.transpose(rows).tolist(), strict=True))
        plot_curves(SWEPT_SHARES, curves, settings.plot, title=f"{SWEPT_SIZE} messages", **labels)
    cells = [[share, *(f"{mean:.1f}" for mean in row)] for share, row in zip(SWEPT_SHARES, rows, strict=True)]
    return markdown_table(["Share held", *names], cells)


def race(settings: Settings) -> str:
    """Count LCG's wins, ties and losses against each peer. Completion has the same time limit."""
    warm_up(["searches", "solvers", "dimensions"])
    groups: dict[str, list[list[float]]] = {}
    for share in RACED_SHARES:
        families = [IndexCoding(size=size, probability=share) for size in RACED_SIZES]
        networks = [network for family in families for network in sample(family, settings.count or 5, settings.seed)]
        groups[str(share)] = [_transmissions(network, settings, settings.time_limit or 1) for network in networks]
    groups["All"] = [lengths for group in groups.values() for lengths in group]
    rows = []
    for name, group in groups.items():
        *theirs, ours, _ = np.transpose(group)
        scores = ["–".join(str(np.sum(np.sign(peer - ours) == sign)) for sign in (1, 0, -1)) for peer in theirs]
        rows.append([name, len(group), *scores, f"{fmean(ours / theirs[-1]):.3f}"])
    return markdown_table(["Share held", "Count", *PEERS, "LCG's length over completion's"], rows)


def _transmissions(network: Network, settings: Settings, seconds: float) -> list[float]:
    """Return those of each peer and of LCG, and the fewest that LCG's bound allows."""
    holds = np.zeros((network.messages, network.messages), bool)
    holds[network.held.pairs()] = True
    result = solve(network, time_limit=seconds, seed=settings.seed)
    completed = completion(holds, seconds, np.random.default_rng(settings.seed))
    ours = [float(1 / dof) for dof in (result.dof, result.bound.dof) if dof]
    return [greedy_coloring(holds), clique_and_cycle_cover(holds), completed, *ours]
