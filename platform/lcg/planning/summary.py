"""Put a plan into words for a person. The functions take its JSON form, as `Plan.to_dict` gives it."""

import html
from collections.abc import Mapping
from typing import Any

from lcg_core.text.wording import counted, markdown_table, printable

Fields = Mapping[str, Any]

OBJECTIVES = {"min": "worst link", "fair": "geometric mean", "sum": "sum of all links"}
BASELINES: dict[Any, str] = {
    "no_alignment": "Best plan without alignment",
    "fplinq": "FPLinQ",
    "alone": "Each link alone in turn",
    "full_power": "All at full power",
}
ENDINGS = {"settled": "settled", "time_limit": "reached its time limit", "interrupted": "was interrupted"}
MOST_BLOCKS = 16  # More than fit a screen are left to the JSON plan,
MOST_NAMES = 12  # and so are more links than fit a line.


def summary(plan: Fields) -> str:
    heading = [] if plan.get("name") is None else [printable(plan["name"])]
    lines = [f"{title:<11}{text}" for title, text in _rows(plan)]
    return "\n\n".join(["\n".join(heading + lines), *(markdown_table(*table) for table in _tables(plan))])


def summary_html(plan: Fields) -> str:
    """Return the summary for notebooks."""
    return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(summary(plan))}</pre>'


def one_line(plan: Fields) -> str:
    gain = alignment_gain(plan)
    aligned = f"alignment {gain:+.1%}" if gain else "no alignment"
    return f"{plan['objective']:<4} {plan['value']:<8.4g} {counted(len(plan['blocks']), 'block'):<11} {aligned}"


def alignment_gain(plan: Fields) -> float:
    """Return the share by which the plan, before any rounding to a frame, beats the best one without alignment."""
    value = plan["frame"]["unrounded_value"] if plan.get("frame") else plan["value"]
    return value / plan["baselines"]["no_alignment"]["value"] - 1


def link_name(plan: Fields, link: int) -> str:
    return printable(plan["labels"][link]) if plan.get("labels") else str(link)


def _rows(plan: Fields) -> list[tuple[str, str]]:
    rates, aligned = plan["rates"], sum(block["dimensions"] > 1 for block in plan["blocks"])
    rows = [
        ("Value", f"{plan['value']:.4g} bits per channel use for the {OBJECTIVES[plan['objective']]}"),
        ("Rates", f"{min(rates):.4g} to {max(rates):.4g}, on {counted(len(rates), 'link')}"),
        ("Blocks", f"{counted(len(plan['blocks']) - aligned, 'slot')} with power control, and {aligned} aligned"),
        ("Alignment", _alignment(plan)),
    ]
    if frame := plan.get("frame"):
        cost = f"costs {frame['cost']:.1%} of {frame['unrounded_value']:.4g}" if frame["cost"] > 0 else "costs nothing"
        rows.append(("Frame", f"{counted(frame['slots'], 'slot')}; rounding {cost}"))
    ending = f"{ENDINGS[plan['ended']]} after {plan['seconds']:.2g} s"
    return [*rows, ("Search", f"{ending}; the rates are verified, and a better plan may exist")]


def _alignment(plan: Fields) -> str:
    if gain := alignment_gain(plan):
        return f"added {gain:.1%}"
    if plan["aligned_tried"]:
        return f"added nothing, in {plan['aligned_tried']:,} tries"
    return "was not tried" + (" at this size" if plan["ended"] == "settled" else "")


def _tables(plan: Fields) -> list[tuple[list[str], list[list[str]]]]:
    methods = [["This plan", f"{plan['value']:.4g}", "100%"]]
    for key, name in BASELINES.items():
        if (baseline := plan["baselines"][key]) is None:
            methods.append([name, "no time to run it", ""])
        else:
            share = f"{baseline['value'] / plan['value']:.0%}" if plan["value"] else ""
            methods.append([name, f"{baseline['value']:.4g}", share])
    blocks = [
        [f"{block['slots']:,}" if plan.get("frame") else f"{block['share']:.1%}", _kind(block), _senders(plan, block)]
        for block in plan["blocks"][:MOST_BLOCKS]
    ]
    if (more := len(plan["blocks"]) - MOST_BLOCKS) > 0:
        blocks.append(["…", f"{more:,} more", "in the JSON plan"])
    return [
        (["Method", OBJECTIVES[plan["objective"]].capitalize(), "Of this plan"], methods),
        (["Slots" if plan.get("frame") else "Time", "Block", "Links that send"], blocks),
    ]


def _kind(block: Fields) -> str:
    return "slot" if block["dimensions"] == 1 else f"aligned in {block['dimensions']} dimensions"


def _senders(plan: Fields, block: Fields) -> str:
    names, more = [link_name(plan, link) for link in block["links"][:MOST_NAMES]], len(block["links"]) - MOST_NAMES
    return ", ".join(names) + (f" and {more:,} more" if more > 0 else "")
