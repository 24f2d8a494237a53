"""`lcg benchmark learning learning-elsewhere`: whether the policy pays, against `search` and `auto` at equal time."""

import math
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg.plots.curves import plot_curves
from lcg.solving.dispatch import solve_requests
from lcg.solving.job import Job
from lcg.solving.request import Request
from lcg.training.evaluation.statistics import sign_test
from lcg_benchmarks import Settings
from lcg_benchmarks.hard import Kind, untrained_policy
from lcg_core.errors import InputError
from lcg_core.families import City, Multicast, Wireless
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table
from lcg_formats.reading import as_document

Table = NDArray[np.float64]  # The dimensions of each network at each budget, or infinity where there is no scheme

ENGINES = ("search", "policy", "auto")
BUDGETS = (0.1, 0.2, 0.5, 1, 2, 5, 10)
DENSE = "Wireless 100 to 150, 0.15 to 0.25, 2 antennas"
DENSE_NETWORKS = 30
UNTRAINED_NETWORKS = 3  # They are far behind, so a few say enough.
CITIES = [Kind(City(size=2000, heard=12), 5, antennas) for antennas in (2, 3)]
CITY_BUDGETS = (0.3, 1.5)
ELSEWHERE = [
    Kind(Wireless(size=30, density=0.5), 12, antennas=2),
    Kind(Wireless(size=60, density=0.35), 12, antennas=2),
    Kind(Wireless(size=300, density=0.06), 12, antennas=2),
    Kind(Wireless(size=1000, density=0.02), 6, antennas=2),
    Kind(Wireless(size=100, density=0.25), 12, antennas=3),
    Kind(Wireless(size=100, density=0.35), 12, antennas=4),
    Kind(Wireless(size=50, density=0.25), 12, antennas=2, streams=2),
    Kind(Wireless(size=100, density=0.15), 12),
    Kind(Wireless(size=40, density=0.25), 12, streams=2),
    Kind(Wireless(size=40, density=0.2), 12, heaviest=3),
    Kind(Wireless(size=100, density=0.12), 12, field=2),
    Kind(Multicast(size=100, heard=10), 12),
]


def learning(settings: Settings) -> str:
    return f"{_against_time(settings)}\n\n{_at_limits(CITIES, CITY_BUDGETS, settings)}"


def elsewhere(settings: Settings) -> str:
    return _at_limits(ELSEWHERE, [settings.time_limit or 1], settings)


def _against_time(settings: Settings) -> str:
    """Run each network once, and read off what it had at each moment. A limit changes nothing before it ends a run."""
    limit = settings.time_limit or BUDGETS[-1]
    budgets = [budget for budget in BUDGETS if budget < limit] + [limit]
    moments = np.union1d(np.geomspace(budgets[0], limit, 200).round(4), budgets)
    networks = list(islice(_dense(settings.seed), settings.count or DENSE_NETWORKS))
    found = _in_turns(networks, moments, {"antennas": 2, "scheme": "ssia"}, settings)
    means, rows = {name: found[name].mean(axis=0) for name in ENGINES}, []
    for budget in budgets:
        at = int(moments.searchsorted(budget))
        level = moments[means["search"] <= means["policy"][at] + 1e-9]
        rows.append([f"{budget:g} s", *_cells(found, at), f"{level[0]:.2g} s" if len(level) else f"over {limit:g} s"])
    if settings.plot:
        curves = {name: mean.tolist() for name, mean in means.items()}
        labels = {"xlabel": "Seconds", "ylabel": "Mean dimensions (lower is better)", "title": DENSE}
        plot_curves(moments.tolist(), curves, settings.plot, xscale="log", **labels)
    header = [f"{len(networks)} of {DENSE}", *HEADER, "`search` has the policy's mean after"]
    return markdown_table(header, rows)


def _at_limits(kinds: list[Kind], limits: Iterable[float], settings: Settings) -> str:
    rows = []
    for kind in kinds:
        networks = list(islice(kind.networks(settings.seed), settings.count or kind.count))
        options = {"antennas": kind.antennas, "scheme": "svia", "streams": kind.streams}
        for limit in limits:
            found = _in_turns(networks, np.array([limit]), options, settings)
            rows.append([kind, len(networks), f"{limit:g} s", *_cells(found, 0)])
    return markdown_table(["Networks", "Count", "Limit", *HEADER], rows)


HEADER = ["`search`", "Policy", "`auto`", "Policy against `search`", "`auto` against `search`", "Untrained [policy]"]


def _cells(found: dict[str, Table], at: int) -> list[object]:
    search, policy, auto, untrained = (found[name][:, at] for name in (*ENGINES, "untrained"))
    tests = [sign_test((-ours).tolist(), (-search).tolist()) for ours in (policy, auto)]
    return [*map(_mean, (search, policy, auto)), *tests, f"{_mean(untrained)} [{_mean(policy[: len(untrained)])}]"]


def _mean(dimensions: Table) -> str:
    unsolved = np.isinf(dimensions).sum()
    return f"{unsolved} unsolved" if unsolved else f"{dimensions.mean():.2f}"


def _dense(seed: int) -> Iterator[Network]:
    for number in count():
        rng = np.random.default_rng([seed, number, 0xDE25E])
        yield Wireless(size=int(rng.integers(100, 151)), density=rng.uniform(0.15, 0.25)).draw(rng)


def _in_turns(networks: list[Network], moments: Table, options: dict[str, Any], settings: Settings) -> dict[str, Table]:
    """Give each network to each entrant in turn, after a first run of each that loads its kernels."""
    with untrained_policy(settings) as folder:
        entrants = {name: options | {"engine": name, "seed": settings.seed} for name in ENGINES}
        entrants["untrained"] = entrants["policy"] | {"policy": folder}
        entrants["policy"]["policy"] = settings.policy
        found: dict[str, list[list[float]]] = {name: [] for name in entrants}
        for chosen in entrants.values():
            _dimensions(networks[0], np.array([BUDGETS[0]]), chosen)
        for number, network in enumerate(networks):
            for name, chosen in entrants.items():
                if name in ENGINES or number < UNTRAINED_NETWORKS:
                    found[name].append(_dimensions(network, moments, chosen))
    return {name: np.array(rows) for name, rows in found.items()}


def _dimensions(network: Network, moments: Table, options: dict[str, Any]) -> list[float]:
    """Solve until the last moment, and return the dimensions for each stream that there were at each."""
    jobs: list[Job] = []
    request = Request.of(as_document(network), options | {"time_limit": float(moments[-1])})
    (outcome,) = solve_requests([request], watch=jobs.append)
    if isinstance(outcome, InputError):
        raise outcome
    history = jobs[0].history
    return [min((float(1 / dof) for when, dof in history if when <= moment), default=math.inf) for moment in moments]
