"""Draw the dimensions that each engine has reached against time."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

from lcg.plots.canvas import PALETTE, canvas


def plot_anytime(seconds: Sequence[float], dimensions: Mapping[str, Sequence[float]], title: str, path: Path) -> None:
    with canvas(path, (5.2, 3.4)) as figure:
        axes = figure.subplots()
        for (name, curve), color, line in zip(dimensions.items(), cycle(PALETTE), cycle(("-", "--", ":"))):
            axes.plot(seconds, curve, line, color=color, linewidth=2, label=name)
        axes.set(xlabel="Seconds", ylabel="Mean dimensions (lower is better)", xscale="log", title=title)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.25)
        axes.legend()
