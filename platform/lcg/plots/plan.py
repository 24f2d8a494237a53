"""Draw a plan: its schedule, each link's rate, and its value beside the baselines."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lcg.planning.plan import Plan
from lcg.planning.summary import BASELINES, OBJECTIVES
from lcg.plots.canvas import PALETTE, canvas
from lcg_core.text.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED_LINKS = 40  # More names than this would overlap, so the links are then sorted by rate and not named.
LONGEST_NAME_CHARACTERS = 16  # A longer name would take the room of the chart.
FAINTEST_POWER_DB = -40  # A power this far under full, or further, has the palest shade.
# Each baseline has a shape of its own, so that colour is never the only sign, and a place across the width of a bar.
MARKERS = {"D": -0.24, "o": -0.08, "^": 0.08, "v": 0.24}


def plot_plan(plan: Plan, path: Path) -> None:
    with canvas(path, (10, 6.5)) as figure:
        axes = figure.subplot_mosaic("SV;RR", width_ratios=(3, 1.2))
        _draw_schedule(axes["S"], plan)
        _draw_values(axes["V"], plan)
        _draw_rates(axes["R"], plan)
        if plan.name is not None:
            figure.suptitle(printable(plan.name))


def _draw_schedule(axes: "Axes", plan: Plan) -> None:
    powers = np.full((len(plan.rates), len(plan.blocks)), np.nan)
    for number, block in enumerate(plan.blocks):
        powers[block.links, number] = [np.square(precoder).sum() / block.dimensions for precoder in block.precoders]
    edges = np.cumsum([0, *(block.slots or block.share for block in plan.blocks)])
    shades = 10 * np.log10(np.maximum(powers, 10 ** (FAINTEST_POWER_DB / 10)))
    rows = np.arange(len(powers) + 1) - 0.5
    mesh = axes.pcolormesh(edges, rows, shades, cmap="viridis_r", vmin=FAINTEST_POWER_DB, vmax=0, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="Mean power (dB; 0 is full)")
    for block, left, right in zip(plan.blocks, edges, edges[1:], strict=False):
        if block.dimensions > 1:
            axes.axvspan(left, right, fill=False, hatch="//", edgecolor="white", linewidth=0)
    if len(plan.blocks) <= MOST_NAMED_LINKS:
        axes.vlines(edges[1:-1], rows[0], rows[-1], color="white", linewidth=1.5)
    if len(powers) <= MOST_NAMED_LINKS:
        axes.set_yticks(range(len(powers)), _names(plan), fontsize=9 if len(powers) <= 16 else 5)
    hatched = " (hatched blocks are aligned)" if any(block.dimensions > 1 for block in plan.blocks) else ""
    axes.set(title=f"Schedule{hatched}", xlabel="Slot" if plan.frame else "Share of the time", ylabel="Link")
    axes.invert_yaxis()


def _draw_values(axes: "Axes", plan: Plan) -> None:
    baselines = [plan.baselines[key] for key in BASELINES]
    values = [plan.value, *(baseline.value if baseline else 0 for baseline in baselines)]
    texts = [f"{plan.value:.4g}", *(f"{baseline.value:.4g}" if baseline else "no time" for baseline in baselines)]
    bars = axes.barh(["This plan", *BASELINES.values()], values, color=PALETTE[: len(values)])
    axes.bar_label(bars, texts, padding=3)
    axes.set(title=OBJECTIVES[plan.objective].capitalize(), xlabel="Bits per channel use")
    axes.margins(x=0.25)
    axes.invert_yaxis()


def _draw_rates(axes: "Axes", plan: Plan) -> None:
    places, named = np.arange(len(plan.rates)), len(plan.rates) <= MOST_NAMED_LINKS
    if named:
        axes.bar(places, plan.rates, color=PALETTE[0], alpha=0.3, label="This plan")
        axes.set_xticks(places, _names(plan), rotation=45 if plan.labels else 0)
    else:
        axes.plot(sorted(plan.rates), color=PALETTE[0], linewidth=3, label="This plan")
    for (key, name), color, (marker, shift) in zip(BASELINES.items(), PALETTE[1:], MARKERS.items(), strict=False):
        if baseline := plan.baselines[key]:
            style = {"linestyle": "none"} if named else {"markevery": 0.1, "linewidth": 1}
            rates = baseline.rates if named else sorted(baseline.rates)
            axes.plot(places + shift * named, rates, color=color, marker=marker, markersize=5, label=name, **style)
    axes.set(xlabel="Link" if named else "Links, sorted by rate for each method", ylabel="Bits per channel use")
    axes.set_ylim(bottom=0)
    axes.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))


def _names(plan: Plan) -> list[str]:
    return [printable(name)[:LONGEST_NAME_CHARACTERS] for name in plan.labels or range(len(plan.rates))]
