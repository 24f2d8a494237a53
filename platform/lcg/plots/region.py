"""Draw a slice of a region. The messages on each axis have one DoF, and any others have none."""

from pathlib import Path

import numpy as np

from lcg.plots.canvas import PALETTE, canvas
from lcg.solving.results.region import Region
from lcg_core.errors import InputError
from lcg_core.problem.propagation import Floats
from lcg_core.text.wording import printable

RAYS = 721  # The outline is traced along this many directions from the origin.


def plot_region(region: Region, path: Path, axes: str | None = None) -> None:
    groups = _groups(region.names, axes)
    angles = np.linspace(0, np.pi / 2, RAYS)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    weights = rays @ np.array([np.isin(region.names, group) for group in groups])
    outer = 1 / (weights @ np.array([np.divide(one.coefficients, one.limit) for one in region.inequalities]).T).max(1)
    inner = outer if region.exact else np.array([_reach(region, direction) for direction in weights])
    with canvas(path, (5, 4.8)) as figure:
        plot = figure.subplots()
        plot.fill(*np.vstack([[0, 0], rays * inner[:, None]]).T, color=PALETTE[4], alpha=0.5, lw=0, label="Reached")
        plot.plot(*(rays * outer[:, None]).T, color=PALETTE[0], label="Proved limit")
        x, y = map(_axis_label, groups)
        title = "A slice of the region" if region.name is None else f"{printable(region.name):.60}"
        plot.set(xlabel=x, ylabel=y, xlim=(0, 1.05), ylim=(0, 1.05), aspect="equal", title=title)
        figure.legend(loc="outside lower center", ncols=2)


def _groups(names: list[str], axes: str | None) -> list[list[str]]:
    groups = [names[:1], names[1:]] if axes is None else [part.split(",") for part in axes.split(":")]
    listed = [name for group in groups for name in group]
    if len(groups) != 2 or not all(groups) or len(set(listed)) < len(listed) or not set(listed) <= set(names):
        raise InputError(
            f"a slice needs two different groups of the messages {', '.join(names)}, with ':' between them"
        )
    return groups


def _reach(region: Region, direction: Floats) -> float:
    """Return how far along a direction time sharing between the corners gets."""
    from scipy.optimize import linprog

    corners = np.array([corner.dof for corner in region.corners], float)
    return float(1 / linprog(np.ones(len(corners)), -corners.T, -direction).fun)


def _axis_label(names: list[str]) -> str:
    listed = ", ".join(name[:16] for name in names)
    return f"DoF of each of {listed}" if len(names) > 1 else f"DoF of {listed}"
