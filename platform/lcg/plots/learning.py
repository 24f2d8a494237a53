"""Draw quality against time: of training runs, and of solving with what they learned."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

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


def plot_quality_against_time(panels: Mapping[str, Mapping[str, Sequence[float]]], limit: float, path: Path) -> None:
    """Draw a panel for each kind of network. In it, each entrant has the seconds that it needed on each network."""
    with canvas(path, (3.3 * len(panels), 3)) as figure:
        row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        moments = np.geomspace(limit / 1000, limit, 200)
        for axes, (title, entrants) in zip(row, panels.items(), strict=True):
            for (name, seconds), color in zip(entrants.items(), cycle(PALETTE)):
                axes.plot(moments, np.less_equal.outer(seconds, moments).mean(axis=0), color=color, label=name)
            axes.set(title=title, xscale="log", xlabel="Seconds", ylim=(0, 1.02))
            axes.grid(alpha=0.25)
        row[0].set(ylabel="Share at the best DoF found")
        row[-1].legend()
