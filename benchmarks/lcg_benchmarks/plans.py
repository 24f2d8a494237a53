"""Measure plans: their sum rate against a plain FPLinQ, and what alignment adds on each family of gains."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg.training.evaluation.statistics import duration, timed
from lcg_benchmarks import Settings
from lcg_benchmarks.cells import options
from lcg_core.problem.budget import positions_noise_db
from lcg_core.problem.propagation import DIRECT_GAIN_DB, Floats, path_loss_db, place_links, power_gains
from lcg_core.text.wording import markdown_table
from lcg_planning.plan import Plan
from lcg_planning.planner import plan
from lcg_planning.search.baselines import FPLINQ_ROUNDS
from lcg_planning.summary import BASELINES, alignment_gain

D2D_NOISE_DB = -142  # FPLinQ's link budget: −169 dBm/Hz over 5 MHz, against 40 dBm.
WALLS_DB, WALLS_SPREAD_DB = (50, -10), 3  # A gain is about so far over the noise in the open, and through a wall.
WALLS_HEARD = 2.2  # A destination hears so many other sources in the open, on average.
LARGE_SIZES, SMALL_SIZES = (200, 1000), (10, 20)  # These are numbers of links.
PAIRED = [key for key in BASELINES if key != "controller"]  # These baselines apply to links with a source each.
REPEATS = 3  # A run of a few milliseconds is timed so often, and its median counts.


def wireless(links: int, rng: Generator) -> Floats:
    """Draw the paper's network, with shadowing and fading. Like the others, it is in dB over the noise."""
    return 10 * np.log10(power_gains(*place_links(links, rng), rng)) - positions_noise_db()


def d2d(links: int, rng: Generator) -> Floats:
    """Draw FPLinQ's network, which has path loss alone."""
    sources, destinations = place_links(links, rng)
    distance = np.maximum(np.linalg.norm(destinations[:, None] - sources, axis=2), 1)
    return DIRECT_GAIN_DB * np.eye(links) - path_loss_db(distance) - D2D_NOISE_DB


def walls(links: int, rng: Generator) -> Floats:
    """Draw a network in which each gain is either strong or lost in the noise."""
    in_the_open = (rng.random((links, links)) < WALLS_HEARD / links) | np.eye(links, dtype=bool)
    return np.where(in_the_open, *WALLS_DB) + rng.normal(0, WALLS_SPREAD_DB, (links, links))


def numpy_fplinq(gains: Floats) -> float:
    """Return the sum rate of FPLinQ with continuous powers, as its paper states it, on linear gains over the noise."""
    direct, power = gains.diagonal().copy(), np.ones(len(gains))
    for _ in range(FPLINQ_ROUNDS):
        signal, total = direct * power, gains @ power + 1
        sinr = signal / (total - signal)
        y_squared = (1 + sinr) * signal / total**2
        power = np.minimum(1, y_squared * (1 + sinr) * direct / (y_squared @ gains) ** 2)
    return float(np.log2(1 + direct * power / (gains @ power + 1 - direct * power)).sum())


class _Comparison(NamedTuple):
    """Ours is given as a ratio to FPLinQ's."""

    fplinq_seconds: float
    quick_sum: float
    quick_time: float
    full_sum: float
    full_seconds: float
    matrices: float  # The peak memory, in copies of the matrix


def plans(settings: Settings) -> str:
    """Compare the sum rate with FPLinQ's: first in FPLinQ's own time, reading and verifying included, then in full."""
    plan(walls(SMALL_SIZES[0], np.random.default_rng(0)), gains="db", objective="sum")  # This loads the kernels.
    rows = []
    for family, links in product((wireless, d2d), LARGE_SIZES):
        runs = [_compare(decibels, settings) for decibels in _drawn(family, links, settings)]
        mean, least = _Comparison(*np.mean(runs, axis=0)), _Comparison(*np.min(runs, axis=0))
        quick = [f"{mean.quick_sum:.3f} ({least.quick_sum:.3f})", f"{mean.quick_time:.2f}"]
        full = [f"{mean.full_sum:.3f} ({least.full_sum:.3f})", duration(mean.full_seconds), f"{mean.matrices:.1f}"]
        rows.append([f"{family.__name__} {links:,}", duration(mean.fplinq_seconds), *quick, *full])
    header = ["Network", "FPLinQ's time", "Sum in that time (least)", "Share of it used", "Sum in full (least)"]
    return markdown_table([*header, "Time", "Memory, in matrices"], rows)


def families(settings: Settings) -> str:
    """Give each baseline's mean share of the plan's value, and the gain from alignment."""
    rows = []
    for family, objective in product((wireless, d2d, walls), ("min", "fair", "sum")):
        networks = [decibels for links in SMALL_SIZES for decibels in _drawn(family, links, settings)]
        made = [_planner(decibels, objective, settings)() for decibels in networks]
        gains = [alignment_gain(one.to_dict()) for one in made]
        shares = [
            f"{np.mean([baseline.value / one.value for one in made if (baseline := one.baselines[key])]):.3f}"
            for key in PAIRED
        ]
        added = f"{np.count_nonzero(gains)} of {len(made)}" + (f", up to {max(gains):.1%}" if any(gains) else "")
        rows.append([family.__name__, objective, *shares, added, duration(max(one.seconds for one in made))])
    return markdown_table(["Family", "Objective", *map(BASELINES.get, PAIRED), "Alignment added", "Longest"], rows)


def _drawn(family: Callable[[int, Generator], Floats], links: int, settings: Settings) -> list[Floats]:
    rng = np.random.default_rng([settings.seed, links])
    return [family(links, rng) for _ in range(settings.count or 3)]


def _planner(decibels: Floats, goal: str, settings: Settings) -> Callable[..., Plan]:
    """Return a call of `plan` on these gains in the form that users bring: as path gains in dB, with the noise."""
    return partial(plan, decibels + D2D_NOISE_DB, gains="db", noise=D2D_NOISE_DB, objective=goal, **options(settings))


def _compare(decibels: Floats, settings: Settings) -> _Comparison:
    theirs, seconds = np.median([timed(partial(numpy_fplinq, 10 ** (decibels / 10))) for _ in range(REPEATS)], axis=0)
    ours = _planner(decibels, "sum", settings)
    quick = [timed(partial(ours, time_limit=float(seconds))) for _ in range(REPEATS)]
    tracemalloc.start()
    ours(time_limit=20 * float(seconds))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    full, full_seconds = timed(ours)
    quick_sum, quick_seconds = np.median([(made.value, took) for made, took in quick], axis=0)
    ratios = quick_sum / theirs, quick_seconds / seconds, full.value / theirs
    return _Comparison(seconds, *ratios, full_seconds, peak / decibels.nbytes)
