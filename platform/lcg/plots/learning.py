"""Draw validation against time, for one or more training runs."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

from lcg.plots.canvas import PALETTE, canvas


def plot_learning(histories: Mapping[str, Sequence[Mapping[str, float]]], path: Path) -> None:
    """Draw a curve for each history, which is that of a run's checkpoint."""
    with canvas(path, (5.2, 3.4)) as figure:
        axes = figure.subplots()
        for (name, history), color in zip(histories.items(), cycle(PALETTE)):
            seconds, scores = ([entry[key] for entry in history] for key in ("seconds", "validation"))
            axes.plot(seconds, scores, "o-", color=color, markersize=4, label=name)
        axes.set(
            xlabel="Seconds, start-up included", ylabel="Share of validation solved", xlim=(0, None), ylim=(0, 1.02)
        )
        axes.grid(alpha=0.25)
        axes.legend()
