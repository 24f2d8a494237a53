"""`lcg benchmark learning`: what the policy adds to `auto`, as quality against time."""

import math
from fractions import Fraction
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from lcg.benchmarks.protocol import Protocol
from lcg.engines.policy_worker import playing
from lcg.evaluation.statistics import duration, label
from lcg.plots.learning import plot_quality_against_time
from lcg.solving.dispatch import load_policy
from lcg_core.families import Wireless
from lcg_core.network import Network
from lcg_core.verify import decoding_fault
from lcg_core.wording import markdown_table
from lcg_models.policy import Policy
from lcg_solvers.clock import Clock
from lcg_solvers.portfolio import Portfolio
from lcg_solvers.state import Answer, Question, SearchState

# Each kind has its family and its receive antennas.
KINDS = [
    (Wireless(size=100, density=0.08), 1),
    (Wireless(size=60, density=0.3), 1),
    (Wireless(size=30, density=0.3), 2),
    (Wireless(size=300, density=0.035), 2),
]
NETWORKS, SECONDS = 16, 2.0
SHOWN_SHARES = (0.01, 0.03, 0.1, 0.3, 1)  # Of the time limit, in the table
WITHOUT = "Without a policy"


class Improvement(NamedTuple):
    seconds: float
    dof: Fraction


def learning(protocol: Protocol) -> str:
    """Give the share of networks on which each entrant has reached, by each time, the best DoF that any one reaches.

    The last column compares the times to the DoF at which `auto` ends without a policy. It is the median over the
    networks where that takes either entrant a hundredth of the time limit or more.
    """
    policy, limit = load_policy(protocol.policy), protocol.time_limit or SECONDS
    untrained = Policy.untrained(policy.card.architecture, protocol.seed)
    entrants = {WITHOUT: None, "With the policy": policy, "With untrained weights": untrained}
    rows, panels = [], {}
    for family, antennas in KINDS:
        networks = protocol.networks(family, NETWORKS)
        runs = {
            name: [_improvements(network, antennas, one, limit, protocol.seed) for network in networks]
            for name, one in entrants.items()
        }
        best = [max(run[-1].dof for run in same) for same in zip(*runs.values(), strict=True)]
        times = {name: [_seconds_to(*pair) for pair in zip(its, best, strict=True)] for name, its in runs.items()}
        panels[f"{label(family)}, antennas: {antennas}"] = times
        for name, its in runs.items():
            shares = [f"{np.mean(np.array(times[name]) <= share * limit):.2f}" for share in SHOWN_SHARES]
            mean_dof = f"{fmean(float(run[-1].dof) for run in its):.4f}"
            rows.append([label(family), antennas, name, *shares, mean_dof, _sooner(its, runs[WITHOUT], limit)])
    if protocol.plot:
        plot_quality_against_time(panels, limit, protocol.plot)
    moments = [duration(share * limit) for share in SHOWN_SHARES]
    return markdown_table(["Networks", "Antennas", "auto", *moments, "Mean DoF", "Sooner by"], rows)


def _improvements(network: Network, antennas: int, policy: Policy | None, limit: float, seed: int) -> list[Improvement]:
    """Run the portfolio, and list each new best scheme. All are verified afterwards, off the clock."""
    clock, answers = Clock(limit), list[tuple[float, Answer]]()

    def note(answer: Answer, first: bool) -> bool:
        answers.append((clock.elapsed, answer))
        return True

    state = SearchState(network, Question(antennas=antennas), note)
    Portfolio(state, clock, seed, learned=partial(playing, policy) if policy else None).run()
    return [
        Improvement(seconds, answer.scheme.dof)
        for seconds, answer in answers
        if not decoding_fault(network, answer.scheme.precoders, antennas=antennas)
    ]


def _seconds_to(run: list[Improvement], dof: Fraction) -> float:
    return next((one.seconds for one in run if one.dof >= dof), math.inf)


def _sooner(runs: list[list[Improvement]], others: list[list[Improvement]], limit: float) -> str:
    pairs = [[_seconds_to(one, other[-1].dof) for one in (run, other)] for run, other in zip(runs, others, strict=True)]
    ratios = [theirs / ours for ours, theirs in pairs if max(ours, theirs) >= SHOWN_SHARES[0] * limit]
    return f"{median(ratios):.1f} × on {len(ratios)}" if ratios and runs is not others else "–"
