"""Draw a curve for each method of a benchmark."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

from lcg.plots.canvas import PALETTE, canvas


def plot_curves(places: Sequence[float], curves: Mapping[str, Sequence[float]], path: Path, **properties: str) -> None:
    """`properties` are those of Matplotlib's axes, such as `title` and `xlabel`."""
    with canvas(path, (5.2, 3.4)) as figure:
        axes = figure.subplots()
        for (name, curve), color, line in zip(curves.items(), cycle(PALETTE), cycle(("-", "--", ":"))):
            axes.plot(places, curve, line, color=color, linewidth=2, label=name)
        axes.set(**properties)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.25)
        axes.legend()
