"""The paper's three tables of colouring: the share of graphs coloured with χ colours, given χ."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np

from lcg.solving.dispatch import load_policy
from lcg.training.evaluation.datasets import sample
from lcg.training.evaluation.statistics import label, share
from lcg_benchmarks import Settings
from lcg_benchmarks.plain import networkx_sli
from lcg_core.answers.scheme import Scheme
from lcg_core.families import (
    BarabasiAlbert,
    ErdosRenyi,
    Family,
    Geometric,
    HavelHakimi,
    PreferentialAttachment,
    Wireless,
)
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table
from lcg_core.verifiers.scheme import decoding_fault
from lcg_envs.instance import Instance
from lcg_models.inference import Query, assign
from lcg_models.policy import Policy
from lcg_solvers.search.baselines import tabucol

GRAPHS = 500
UNTRAINED_GRAPHS = 10  # Every episode of theirs runs to the limit, which makes them slow.


class Cell(NamedTuple):
    """A cell of a table comes with the paper's ratios for SLI, TabuCol and its own policy."""

    family: Family
    chromatic: int
    sli: float | None
    tabucol: float | None
    paper: float


COLORING = [
    Cell(ErdosRenyi(size=15), 5, 0.98, 1, 1),
    Cell(ErdosRenyi(size=15), 6, 0.99, 1, 1),
    Cell(ErdosRenyi(), 7, 0.73, 0.87, 0.92),
    Cell(ErdosRenyi(), 8, 0.85, 0.92, 0.94),
    Cell(PreferentialAttachment(size=15, max_degree=7), 5, 1, 1, 1),
    Cell(PreferentialAttachment(size=15, max_degree=7), 6, 1, 1, 1),
    Cell(PreferentialAttachment(), 7, 0.99, 1, 1),
    Cell(PreferentialAttachment(), 8, 1, 1, 1),
    Cell(HavelHakimi(size=15, max_degree=6), 5, 1, 1, 1),
    Cell(HavelHakimi(size=15, max_degree=6), 6, 1, 1, 1),
    Cell(HavelHakimi(), 7, 0.99, 1, 1),
    Cell(HavelHakimi(), 8, 0.99, 1, 1),
    Cell(Wireless(size=15, density=0.4), 5, 0.94, 1, 1),
    Cell(Wireless(size=15, density=0.4), 6, 1, 1, 1),
    Cell(Wireless(), 7, 0.88, 0.97, 0.99),
    Cell(Wireless(), 8, 0.99, 0.99, 1),
]
TRANSFER = [
    Cell(Wireless(density=0.2), 5, 0.85, 0.98, 1),
    Cell(Wireless(size=50, density=0.1), 5, 0.96, 0.99, 1),
    Cell(Wireless(size=100, density=0.04), 5, 0.99, 0.99, 1),
    Cell(Wireless(density=0.2), 6, 0.99, 1, 1),
    Cell(Wireless(size=50, density=0.1), 6, 0.99, 1, 1),
    Cell(Wireless(size=100, density=0.04), 6, 0.99, 1, 1),
    Cell(Wireless(), 7, 0.88, 0.97, 0.99),
    Cell(Wireless(size=50, density=0.15), 7, 0.97, 0.99, 0.99),
    Cell(Wireless(size=100, density=0.08), 7, 0.92, 0.92, 0.99),
    Cell(Wireless(), 8, 0.99, 1, 1),
    Cell(Wireless(size=50, density=0.15), 8, 1, 1, 1),
    Cell(Wireless(size=100, density=0.08), 8, 0.99, 0.99, 1),
]
# The paper has four models for each column here. Its best stands for them.
GENERALIZATION = [
    Cell(ErdosRenyi(size=15, probability=0.3), 7, None, None, 1),
    Cell(ErdosRenyi(size=20, probability=0.25), 7, None, None, 0.995),
    Cell(ErdosRenyi(size=25), 7, None, None, 0.996),
    Cell(ErdosRenyi(), 7, None, None, 0.944),
    Cell(HavelHakimi(size=20, max_degree=7), 7, None, None, 1),
    Cell(Geometric(), 7, None, None, 1),
    Cell(BarabasiAlbert(), 7, None, None, 0.998),
]


def colored_by(policy: Policy, networks: Sequence[Network], colors: int, steps: int, seed: int) -> list[bool]:
    """Say which networks the policy colours within 20 samples. Only a colouring that the verifier passes counts."""
    version = policy.card.instance_version
    queries = [Query(Instance.coloring(network, colors, version), 20, steps, seed) for network in networks]
    return [
        outcome.choices is not None and not decoding_fault(network, Scheme.orthogonal(outcome.choices).precoders)
        for network, outcome in zip(networks, assign(policy, queries), strict=True)
    ]


def _table(cells: list[Cell], steps: int, settings: Settings) -> str:
    policy, rival = load_policy(settings.policy), load_policy(settings.rival) if settings.rival else None
    untrained, rng = (Policy.untrained(policy.card.architecture, settings.seed), np.random.default_rng(settings.seed))
    rows = []
    for cell in cells:
        colors = cell.chromatic
        networks = sample(cell.family, settings.count or GRAPHS, settings.seed, colors)
        by_sli = np.mean([networkx_sli(nx.Graph(network.to_networkx())) <= colors for network in networks])
        by_tabucol = np.mean([tabucol(network, colors, rng) is not None for network in networks])
        by_chance = np.mean(colored_by(untrained, networks[:UNTRAINED_GRAPHS], colors, steps, settings.seed))
        by_policy = share(colored_by(policy, networks, colors, steps, settings.seed))
        row = [label(cell.family), colors, by_policy, cell.paper]
        row += [_beside(by_sli, cell.sli), _beside(by_tabucol, cell.tabucol), f"{by_chance:.2f}"]
        if rival:
            fits = rival.card.architecture.candidates in (None, colors)
            row.append(f"{np.mean(colored_by(rival, networks, colors, steps, settings.seed)):.3f}" if fits else "–")
        rows.append(row)
    header = ["Graphs", "χ", "Policy (95% interval)", "Paper", "SLI [paper]", "TabuCol [paper]", "Untrained"]
    return markdown_table([*header, "Rival"] if rival else header, rows)


def _beside(ours: object, theirs: float | None) -> str:
    return f"{ours:.3f}" + ("" if theirs is None else f" [{theirs:g}]")


coloring = partial(_table, COLORING, 32)
transfer = partial(_table, TRANSFER, 64)
generalization = partial(_table, GENERALIZATION, 32)
