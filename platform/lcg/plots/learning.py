"""Draw validation against time or steps, for one or more training runs."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

from lcg.plots.canvas import PALETTE, canvas
from lcg_core.text.wording import printable

History = Sequence[Mapping[str, float]]  # As a run's checkpoint has it

AXES = {"seconds": "Seconds, start-up included", "steps": "Environment steps"}


def plot_learning(recipes: Mapping[str, Sequence[History]], path: Path, against: str = "seconds") -> None:
    """Draw a curve for each run of each recipe."""
    with canvas(path, (5.2, 3.4)) as figure:
        axes, drawn = figure.subplots(), {}
        for (name, runs), color in zip(recipes.items(), cycle(PALETTE)):
            for history in runs:
                spent, scores = ([entry[key] for entry in history] for key in (against, "validation"))
                (drawn[printable(name)],) = axes.plot(spent, scores, "o-", color=color, markersize=4)
        axes.set(xlabel=AXES[against], ylabel="Validation score", xlim=(0, None))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.locator_params(axis="x", nbins=5)
        axes.grid(alpha=0.25)
        axes.legend(drawn.values(), drawn)
