"""Draw each entrant's quality against its time, with a panel for each set of networks."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

from lcg.plots.canvas import PALETTE, canvas
from lcg.training.evaluation.report import Score, Standings
from lcg_core.text.wording import printable

MARKERS = "osD^v<>"  # Each entrant has a shape as well as a colour.
SHORTEST_SECONDS = 1e-4  # Results state their times to this, and the axis is logarithmic.
LONGEST_NAME = 30  # Characters. A longer path would leave the panels no room.


def plot_scores(standings: Sequence[Standings], path: Path) -> None:
    """Each entrant has a point for each time limit, at the time that it took. A recipe stands for its seeds."""
    sets: dict[tuple[str, str], dict[str, list[Score]]] = defaultdict(lambda: defaultdict(list))
    for one in standings:
        for score in one.scores:
            if not any(score.name in other.seeds for other in one.scores):
                sets[one.contest.networks, one.contest.measure][score.name].append(score)
    names = dict.fromkeys(name for entrants in sets.values() for name in entrants)
    styles, drawn = dict(zip(names, zip(cycle(PALETTE), cycle(MARKERS), strict=False), strict=False)), {}
    with canvas(path, (2 + 3.3 * len(sets), 3.2)) as figure:
        panels = figure.subplots(1, len(sets), squeeze=False)[0]
        for axes, ((title, measure), entrants) in zip(panels, sets.items(), strict=True):
            for name, scores in entrants.items():
                milliseconds = [1000 * max(score.seconds, SHORTEST_SECONDS) for score in scores]
                (value, low, high), (color, marker) = np.array([score.value for score in scores]).T, styles[name]
                errors = np.nan_to_num([value - low, high - value], posinf=0)
                drawn[name] = axes.errorbar(milliseconds, value, errors, fmt=f"{marker}-", color=color, capsize=3)
            axes.set(title=_short(title), xscale="log", xlabel="Milliseconds for each network")
            axes.set_ylabel("Mean DoF" if measure == "dof" else "Mean score")
            axes.xaxis.set_major_formatter("{x:g}")  # The usual labels are TeX, which our figures never read.
            axes.xaxis.set_minor_formatter("")
            axes.set_xlim(1000 * SHORTEST_SECONDS / 2, max(10, axes.get_xlim()[1]))
            axes.grid(alpha=0.25)
        figure.legend(drawn.values(), map(_short, drawn), loc="outside right upper")


def _short(name: str) -> str:
    return printable(name if len(name) <= LONGEST_NAME else "…" + name[1 - LONGEST_NAME :])
