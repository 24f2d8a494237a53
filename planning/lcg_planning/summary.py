"""Put a plan into words for a person. The functions take its JSON form, as `Plan.to_dict` gives it."""

import html
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from math import inf
from typing import Any

from lcg_core.text.wording import counted, listed, markdown_table, printable

Fields = Mapping[str, Any]

OBJECTIVES = {"min": "worst link", "fair": "geometric mean", "sum": "sum of all links"}
BASELINES: dict[Any, str] = {
    "controller": "Strongest source, least interference",
    "no_alignment": "Best plan without alignment",
    "fplinq": "FPLinQ",
    "alone": "Each link alone in turn",
    "full_power": "All at full power",
}
ENDINGS = {"settled": "settled", "time_limit": "reached its time limit", "interrupted": "was interrupted"}
TRAFFIC = {
    "yes": "all of it is carried",
    "open": "open: it fits only if the levels that were not heard are weak enough",
    "no": "does not fit this plan, and may fit another",
    "impossible": "does not fit, in any plan with these options",
}
NEAR_BOUND = 0.95  # A plan that has this share of its bound can gain little from more time.
MOST_ROWS = 16  # More blocks or sources than fit a screen are left to the JSON plan.
FITS = 1 - 1e-6  # Traffic counts as carried from this share on.


def summary(plan: Fields) -> str:
    heading = [] if plan.get("name") is None else [printable(plan["name"])]
    lines = [f"{title:<11}{text}" for title, text in _rows(plan)]
    return "\n\n".join(["\n".join(heading + lines), *(markdown_table(*table) for table in _tables(plan))])


def summary_html(plan: Fields) -> str:
    """Return the summary for notebooks."""
    return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(summary(plan))}</pre>'


def score_summary(score: Fields) -> str:
    """Set each client's rate beside the planned one, the greatest loss first."""
    rates, planned, traffic = score["rates"], score["planned_rates"], score["traffic"]
    kept = [rate / then if then else (1 if then == 0 else 0) for rate, then in zip(rates, planned, strict=True)]
    rows = []
    for link in sorted(range(len(rates)), key=kept.__getitem__):
        then = ["", "not in the plan"] if planned[link] is None else [f"{planned[link]:.4g}", f"{kept[link] - 1:+.0%}"]
        asked = [f"{traffic[link]:g}", score["carried"][link]] if traffic else []
        rows.append([link_name(score, link), f"{rates[link]:.4g}", *then, *asked])
    header = ["Client", f"Now ({score['unit']})", "Planned", "Change", *(["Traffic", "Carried"] if traffic else [])]
    before = "" if score["planned_value"] is None else f", where the plan had {score['planned_value']:.4g}"
    value = _value(score["objective"], score["value"], score["unit"], bool(traffic))
    return f"Value      {value}{before}\n\n{markdown_table(header, rows)}"


def one_line(plan: Fields) -> str:
    gain = alignment_gain(plan)
    more = f"bound {plan['bound']:.4g}" if plan.get("mcs") else f"alignment {gain:+.1%}" if gain else "no alignment"
    return f"{plan['objective']:<4} {plan['value']:<8.4g} {counted(len(plan['blocks']), 'block'):<11} {more}"


def alignment_gain(plan: Fields) -> float:
    """Return the share by which the plan beats the best one without alignment, which is a frame if the plan is."""
    plain, aligned = plan["baselines"]["no_alignment"]["value"], any(b["dimensions"] > 1 for b in plan["blocks"])
    return max(plan["value"] / plain - 1, 0.0) if aligned and plain else 0.0


def shown_baselines(plan: Fields) -> dict[Any, str]:
    """Return the names of the baselines that apply. With an MCS table there is no alignment to do without."""
    return {
        key: name
        for key, name in BASELINES.items()
        if key in plan["baselines"] and not (key == "no_alignment" and plan.get("mcs"))
    }


def value_name(plan: Fields) -> str:
    return "worst share of traffic" if plan["objective"] == "min" and _traffic(plan) else OBJECTIVES[plan["objective"]]


def link_name(plan: Fields, link: int) -> str:
    return printable(plan["labels"][link]) if plan.get("labels") else str(link)


def source_name(plan: Fields, source: int) -> str:
    return printable(plan["source_labels"][source]) if plan.get("source_labels") else str(source)


def _traffic(plan: Fields) -> list[float]:
    traffic = plan.get("options", {}).get("traffic")
    return [] if traffic is None else traffic if isinstance(traffic, list) else [traffic] * len(plan["rates"])


def _value(objective: str, value: float, unit: str, has_traffic: bool) -> str:
    if objective == "min" and has_traffic:
        return f"{value:.4g} times its traffic for the worst client"
    return f"{value:.4g} {unit} for the {OBJECTIVES[objective]}"


def _rows(plan: Fields) -> list[tuple[str, str]]:
    rates, aligned = plan["rates"], sum(block["dimensions"] > 1 for block in plan["blocks"])
    unit, channels = plan.get("unit", "bits per channel use"), len(_channels(plan))
    rows = [("Value", _value(plan["objective"], plan["value"], unit, bool(_traffic(plan))))]
    if bound := plan.get("bound"):
        gap = f", which is {bound / plan['value'] - 1:.1%} more" if plan["value"] else ""
        caveat = "" if plan["mcs"] else "; this leaves out all interference"
        rows.append(("Bound", f"no plan exceeds {bound:.4g}{gap}{caveat}"))
    span = f"{min(rates):.4g} to {max(rates):.4g} {unit}, on {counted(len(rates), 'link')}"
    rows += [*_traffic_rows(plan), ("Rates", f"{span}, at the physical layer")]
    if names := plan.get("source_labels"):
        rows.append(
            ("Levels", f"of {counted(len(names), 'source')}: {_listed(plan, source_name, [*range(len(names))])}")
        )
    power = "" if plan.get("power_dbm") is None else f", at a full power of {plan['power_dbm']:g} dBm"
    rows.append(("Noise", f"{plan['noise_db']:.4g} dB on the scale of the gains{power}"))
    if unheard := plan.get("unheard"):
        level, value = f"{unheard['level_db']:g}", f"{unheard['value']:.4g}"
        blanks = f"blanks count as no interference. As loud as the weakest level heard, they leave a value of {value}"
        rows.append(("Unheard", f"{blanks}: plan for that with --unheard-db {level}"))
    if left_out := plan.get("left_out"):
        rows.append(("Left out", f"no source reaches {_listed(plan, link_name, left_out)}"))
    if moved := plan.get("moved"):
        clients, sources = counted(len(moved["clients"]), "client"), counted(len(moved["sources"]), "source")
        rows.append(("Moved", f"{clients} to another source, and {sources} to another channel"))
    slots = f"{counted(len(plan['blocks']) - aligned, 'slot')} with power control"
    if not plan.get("mcs"):
        slots += f", and {aligned} aligned"
    rows.append(("Blocks", f"{slots}, on {channels} channels" if channels > 1 else slots))
    if not plan.get("mcs"):
        rows.append(("Alignment", _alignment(plan)))
    if frame := plan.get("frame"):
        cost = f"costs {frame['cost']:.1%} of {frame['unrounded_value']:.4g}" if frame["cost"] > 0 else "costs nothing"
        if plan["value"] == 0:
            cost += "; it is too short to serve every link"
        rows.append(("Frame", f"{counted(frame['slots'], 'slot')}; rounding {cost}"))
    ending = f"{ENDINGS[plan['ended']]} after {plan['seconds']:.2g} s; the rates are verified"
    if plan["ended"] == "time_limit" and plan["value"] < NEAR_BOUND * (plan.get("bound") or inf):
        ending += ". It needs more time: a longer --time-limit may give a far better plan"
    elif not plan.get("mcs"):
        ending += ", and a better plan may exist"
    return [*rows, ("Search", ending)]


def _traffic_rows(plan: Fields) -> list[tuple[str, str]]:
    if not (traffic := _traffic(plan)):
        return []
    short = {link for link, rate in enumerate(plan["rates"]) if rate < FITS * traffic[link]}
    carried, asked = plan.get("carried") or ("no" if short else "yes"), f"{sum(traffic):.4g} {plan['unit']} in all"
    verdict = TRAFFIC[carried]
    if short and short <= set(plan["left_out"]):
        verdict = "not all of it is carried, as the clients that are left out get nothing"
    rows = [("Traffic", f"{verdict} ({asked}, at physical-layer rates with all of the airtime)")]
    if held := plan["bottleneck"]:
        why = "cost the most time" if plan["objective"] == "min" else "lack most"
        rows.append(("Sources", f"these hold it back: {_listed(plan, source_name, held['sources'])}"))
        rows.append(("Clients", f"these {why}: {_listed(plan, link_name, held['clients'])}"))
    return rows


def _channels(plan: Fields) -> set[int]:
    return {block.get("channel", 0) for block in plan["blocks"]}


def _alignment(plan: Fields) -> str:
    if gain := alignment_gain(plan):
        return f"added {gain:.1%}"
    if plan["aligned_tried"]:
        return f"added nothing, in {plan['aligned_tried']:,} tries"
    return "was not tried" + (" at this size" if plan["ended"] == "settled" else "")


def _tables(plan: Fields) -> list[tuple[list[str], list[list[str]]]]:
    methods = [["This plan", f"{plan['value']:.4g}", "100%"]]
    for key, name in shown_baselines(plan).items():
        if (baseline := plan["baselines"][key]) is None:
            methods.append([name, "no time to run it", ""])
        else:
            share = f"{baseline['value'] / plan['value']:.0%}" if plan["value"] else ""
            methods.append([name, f"{baseline['value']:.4g}", share])
    is_paired = plan.get("serving") in (None, list(range(len(plan["rates"])))) and len(_channels(plan)) == 1
    return [
        (["Method", value_name(plan).capitalize(), "Of this plan"], methods),
        (_blocks if is_paired else _sources)(plan),
    ]


def _blocks(plan: Fields) -> tuple[list[str], list[list[str]]]:
    rows = [
        [
            f"{block['slots']:,}" if plan.get("frame") else f"{block['share']:.1%}",
            "slot" if block["dimensions"] == 1 else f"aligned in {block['dimensions']} dimensions",
            _listed(plan, link_name, block["links"]),
        ]
        for block in plan["blocks"]
    ]
    return ["Slots" if plan.get("frame") else "Time", "Block", "Links that send"], _cut(rows)


def _sources(plan: Fields) -> tuple[list[str], list[list[str]]]:
    busy, clients = Counter[int](), defaultdict[int, set[int]](set)
    for block in plan["blocks"]:
        busy.update(dict.fromkeys({plan["serving"][link] for link in block["links"]}, block["share"]))
        for link in block["links"]:
            clients[plan["serving"][link]].add(link)
    rows = [
        [
            source_name(plan, source),
            str(channel),
            f"{busy[source]:.0%}",
            _listed(plan, link_name, sorted(clients[source])),
        ]
        for source, channel in enumerate(plan["channel"])
    ]
    return ["Source", "Channel", "Time on", "Clients"], _cut(rows)


def _cut(rows: list[list[str]]) -> list[list[str]]:
    if (more := len(rows) - MOST_ROWS) <= 0:
        return rows
    return [*rows[:MOST_ROWS], ["…", *[""] * (len(rows[0]) - 2), f"{more:,} more in the JSON plan"]]


def _listed(plan: Fields, name: Callable[[Fields, int], str], numbers: list[int]) -> str:
    return listed([name(plan, number) for number in numbers])
