"""Draw a plan: its schedule, each link's rate, and its value beside the baselines."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from lcg.plots.canvas import PALETTE, canvas
from lcg_core.text.wording import printable
from lcg_planning.plan import Baseline, Plan
from lcg_planning.summary import shown_baselines, value_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED_LINKS = 40  # More names than this would overlap, so the links are then sorted by rate and not named.
LONGEST_NAME_CHARACTERS = 16  # A longer name would take the room of the chart.
FAINTEST_POWER_DB = -40  # A power this far under full, or further, has the palest shade.
# Each baseline has a shape of its own, so that colour is never the only sign, and a place across the width of a bar.
MARKERS = {"D": -0.28, "o": -0.14, "^": 0.0, "v": 0.14, "s": 0.28}

Baselines = dict[str, Baseline | None]


def plot_plan(plan: Plan, path: Path) -> None:
    fields = plan.to_dict()
    baselines = {name: plan.baselines[key] for key, name in shown_baselines(fields).items()}
    with canvas(path, (10, 6.5)) as figure:
        axes = figure.subplot_mosaic("SV;RR", width_ratios=(3, 1.2))
        _draw_schedule(axes["S"], plan)
        _draw_values(axes["V"], plan, baselines, value_name(fields))
        _draw_rates(axes["R"], plan, baselines)
        if plan.name is not None:
            figure.suptitle(printable(plan.name))


def _draw_schedule(axes: "Axes", plan: Plan) -> None:
    """Each source has a row, and those of one channel lie together, since they share its blocks."""
    serving = np.array(plan.serving or range(len(plan.rates)))
    channel = np.array(plan.channel or [0] * len(serving))
    order, channels = channel.argsort(kind="stable"), sorted({block.channel for block in plan.blocks})
    for number in channels:
        blocks = [block for block in plan.blocks if block.channel == number]
        rows = np.flatnonzero(channel[order] == number)
        powers = np.zeros((len(channel), len(blocks)))
        for k, block in enumerate(blocks):
            sent = [np.square(precoder).sum() / block.dimensions for precoder in block.precoders]
            np.add.at(powers[:, k], serving[block.links], sent)
        edges = np.cumsum([0, *(block.slots or block.share for block in blocks)])
        rims, powers = np.append(rows, rows[-1] + 1) - 0.5, powers[order[rows]]
        shades = np.where(powers > 0, 10 * np.log10(np.maximum(powers, 10 ** (FAINTEST_POWER_DB / 10))), np.nan)
        mesh = axes.pcolormesh(edges, rims, shades, cmap="viridis_r", vmin=FAINTEST_POWER_DB, vmax=0, rasterized=True)
        for block, left, right in zip(blocks, edges, edges[1:], strict=False):
            if block.dimensions > 1:
                axes.bar(left, len(rows), right - left, rims[0], align="edge", fill=False, hatch="//", ec="white", lw=0)
        if len(blocks) <= MOST_NAMED_LINKS:
            axes.vlines(edges[1:-1], rims[0], rims[-1], color="white", linewidth=1.5)
        if number != channels[0]:
            axes.axhline(rims[0], color="black", linewidth=1.5)
    axes.figure.colorbar(mesh, ax=axes, label="Mean power (dB; 0 is full)")
    paired = serving.tolist() == list(range(len(channel)))
    if len(channel) <= MOST_NAMED_LINKS:
        names = _names(plan.labels if paired else plan.source_labels, len(channel))
        names = [f"{names[s]} (channel {channel[s]})" if len(channels) > 1 else names[s] for s in order]
        axes.set_yticks(range(len(channel)), names, fontsize=9 if len(channel) <= 16 else 5)
    hatched = " (hatched blocks are aligned)" if any(block.dimensions > 1 for block in plan.blocks) else ""
    time = "Slot" if plan.frame else "Share of the time"
    axes.set(title=f"Schedule{hatched}", xlabel=time, ylabel="Link" if paired else "Source")
    axes.invert_yaxis()


def _draw_values(axes: "Axes", plan: Plan, baselines: Baselines, title: str) -> None:
    values = {"This plan": plan.value} | {name: baseline and baseline.value for name, baseline in baselines.items()}
    colors = list(PALETTE[: len(values)])
    if plan.mcs:
        values, colors = {"Bound": plan.bound} | values, ["lightgray", *colors]
    bars = axes.barh([fill(name, 22) for name in values], [value or 0 for value in values.values()], color=colors)
    axes.bar_label(bars, ["no time" if value is None else f"{value:.4g}" for value in values.values()], padding=3)
    axes.set(title=title.capitalize(), xlabel="" if "traffic" in title else _unit(plan))
    axes.margins(x=0.25)
    axes.invert_yaxis()


def _draw_rates(axes: "Axes", plan: Plan, baselines: Baselines) -> None:
    places, named = np.arange(len(plan.rates)), len(plan.rates) <= MOST_NAMED_LINKS
    if named:
        axes.bar(places, plan.rates, color=PALETTE[0], alpha=0.3, label="This plan")
        axes.set_xticks(places, _names(plan.labels, len(places)), rotation=45 if plan.labels else 0)
    else:
        axes.plot(sorted(plan.rates), color=PALETTE[0], linewidth=3, label="This plan")
    for (name, baseline), color, (marker, shift) in zip(baselines.items(), PALETTE[1:], MARKERS.items(), strict=False):
        if baseline:
            style = {"linestyle": "none"} if named else {"markevery": 0.1, "linewidth": 1}
            rates = baseline.rates if named else sorted(baseline.rates)
            axes.plot(places + shift * named, rates, color=color, marker=marker, markersize=5, label=name, **style)
    axes.set(xlabel="Link" if named else "Links, sorted by rate for each method", ylabel=_unit(plan))
    axes.set_ylim(bottom=0)
    axes.legend(ncols=3 if "controller" in plan.baselines else 5, loc="lower center", bbox_to_anchor=(0.5, 1))


def _names(labels: tuple[str, ...] | None, count: int) -> list[str]:
    return [printable(name)[:LONGEST_NAME_CHARACTERS] for name in labels or range(count)]


def _unit(plan: Plan) -> str:
    return plan.unit[0].upper() + plan.unit[1:]
