"""`lcg benchmark threshold`: fix the dimensions, and raise the density until the engines fail.

One dimension is a step of about 12%, so mean dimensions hide nearly all that sets two engines apart.
"""

import math
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from lcg.plots.canvas import PALETTE, canvas
from lcg.solving.solve import solve
from lcg.training.evaluation.statistics import duration, sign_test
from lcg_benchmarks import Settings
from lcg_benchmarks.rule import rule
from lcg_core.families import Wireless
from lcg_core.problem.network import Network
from lcg_core.text.wording import counted, markdown_table

Times = dict[str, NDArray[Any]]  # Each entrant's seconds on each network, or infinity where it failed

NETWORKS, SECONDS, STEPS = 40, 5, 64
SOON = 0.3  # Of the time limit


class Ramp(NamedTuple):
    """The densities go from where `search` nearly always succeeds to where it nearly always fails."""

    links: int
    dimensions: int
    antennas: int
    lowest: float
    highest: float

    def __str__(self) -> str:
        return f"{self.links} links, {self.dimensions} dimensions, {counted(self.antennas, 'antenna')}"

    def seconds(self, network: Network, options: dict[str, Any]) -> float:
        fixed = {"scheme": "ssia", "dimensions": self.dimensions, "antennas": self.antennas, "steps": STEPS}
        result = solve(network, **fixed, **options)
        return result.seconds if result.dof else math.inf


RAMPS = [Ramp(100, 9, 1, 0.125, 0.17), Ramp(100, 8, 2, 0.21, 0.26), Ramp(150, 12, 2, 0.23, 0.29)]


def threshold(settings: Settings) -> str:
    limit, rows, curves = settings.time_limit or SECONDS, [], {}
    with tempfile.TemporaryDirectory() as folder:
        rule().save(Path(folder))
        entrants = {"search": {"engine": "search"}, "policy": {"engine": "policy", "policy": settings.policy}}
        entrants["rule"] = {"engine": "policy", "policy": folder}
        for ramp in RAMPS:
            densities = np.linspace(ramp.lowest, ramp.highest, settings.count or NETWORKS)
            times = _in_turns(ramp, densities, entrants, limit, settings.seed)
            rows += [[ramp, name, *_cells(name, times, densities, limit)] for name in times]
            curves[str(ramp)] = densities, times
    if settings.plot:
        _plot(curves, settings.plot)
    solved = [f"Solved in {seconds:g} s" for seconds in (SOON * limit, limit)]
    against = ["Solved, against `search`", "Against the rule", "Sooner than `search`"]
    return markdown_table(["Networks", "Engine", *solved, "Half solved at", "Median time, all solving", *against], rows)


def _in_turns(ramp: Ramp, densities: NDArray[Any], entrants: dict[str, Any], limit: float, seed: int) -> Times:
    rng = np.random.default_rng([seed, ramp.links, ramp.dimensions, 0x7A3B])
    networks = [Wireless(size=ramp.links, density=density).draw(rng) for density in densities]
    for options in entrants.values():  # This loads the kernels.
        ramp.seconds(networks[0], options | {"time_limit": limit})
    given = {"time_limit": limit, "seed": seed}
    rows = [[ramp.seconds(network, options | given) for options in entrants.values()] for network in networks]
    return dict(zip(entrants, np.transpose(rows), strict=True))


def _cells(name: str, times: Times, densities: NDArray[Any], limit: float) -> list[object]:
    own, solved = times[name], {entrant: np.isfinite(seconds) for entrant, seconds in times.items()}
    by_all = np.all(list(solved.values()), axis=0)
    half = np.interp(-0.5, -_share_solved(own), densities)
    cells: list[object] = [(own <= SOON * limit).sum(), solved[name].sum(), f"{half:.4f}"]
    cells.append(duration(np.median(own[by_all])) if by_all.any() else "")
    for rival in ("search", "rule"):
        cells.append("" if name == rival else sign_test(solved[name].tolist(), solved[rival].tolist()))
    return [*cells, "" if name == "search" else sign_test((-own).tolist(), (-times["search"]).tolist())]


def _share_solved(seconds: NDArray[Any]) -> NDArray[Any]:
    """Fit the share at each density, knowing only that it falls."""
    return isotonic_regression(np.isfinite(seconds).astype(float), increasing=False).x


def _plot(curves: dict[str, tuple[NDArray[Any], Times]], path: Path) -> None:
    with canvas(path, (9, 2.8)) as figure:
        panels = figure.subplots(1, len(curves), sharey=True)
        for axes, (title, (densities, times)) in zip(panels, curves.items(), strict=True):
            for (name, seconds), color in zip(times.items(), PALETTE, strict=False):
                axes.plot(densities, _share_solved(seconds), color=color, label=name)
            axes.set(title=title, xlabel="Density")
        panels[0].set(ylabel="Share solved")
        panels[0].legend()
