"""Draw each entrant's quality against its time, with a panel for each set of networks."""

from collections.abc import Sequence
from itertools import cycle, groupby
from pathlib import Path

from lcg.evaluation.comparison import Score
from lcg.plots.canvas import PALETTE, canvas
from lcg_core.text.wording import printable

MARKERS = "osD^v<>"  # Each entrant has a shape as well as a colour.
SHORTEST_SECONDS = 1e-4  # Results state their times to this, and the axis is logarithmic.
LONGEST_NAME = 30  # Characters. A longer path would leave the panels no room.


def plot_scores(scores: Sequence[Score], path: Path) -> None:
    sets = [(name, list(its_own)) for name, its_own in groupby(scores, lambda score: score.networks)]
    with canvas(path, (1.6 + 3 * len(sets), 3.2)) as figure:
        panels = figure.subplots(1, len(sets), sharey=True, squeeze=False)[0]
        for axes, (name, entrants) in zip(panels, sets, strict=True):
            drawn = []
            for score, color, marker in zip(entrants, cycle(PALETTE), cycle(MARKERS)):
                best, milliseconds = score.best, 1000 * max(score.seconds, SHORTEST_SECONDS)
                errors = [[best.value - best.low], [best.high - best.value]]
                drawn.append(axes.errorbar(milliseconds, best.value, errors, fmt=marker, color=color, capsize=3))
            axes.set(title=_short(name), xscale="log", xlabel="Milliseconds for each network", ylim=(-0.02, 1.02))
            axes.xaxis.set_major_formatter("{x:g}")  # The usual labels are TeX, which our figures never read.
            axes.xaxis.set_minor_formatter("")
            axes.set_xlim(1000 * SHORTEST_SECONDS / 2, max(10, axes.get_xlim()[1]))
            axes.grid(alpha=0.25)
        panels[0].set_ylabel("Share that reaches the best DoF")
        figure.legend(drawn, [_short(score.name) for score in entrants], loc="outside right upper")


def _short(name: str) -> str:
    return printable(name if len(name) <= LONGEST_NAME else "…" + name[1 - LONGEST_NAME :])
