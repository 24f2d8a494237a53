"""Put a result into words for a person. The functions take its JSON form, as `Result.to_dict` gives it."""

import html
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from lcg_core.text.wording import counted, printable

Fields = Mapping[str, Any]

NAMES = {
    "tdma": "orthogonal access",
    "osia": "one-to-one scalar alignment",
    "ovia": "one-to-one vector alignment",
    "ssia": "subspace scalar alignment",
    "svia": "subspace vector alignment",
}
MOST_VECTORS = 24  # More than fit a screen are left to the JSON result,
WIDEST_CHARACTERS = 72  # and so are vectors wider than a terminal.


def summary(result: Fields) -> str:
    lines = [f"{title:<11}{text}".rstrip() for title, text in _rows(result)] + [
        f"  {line}" for line in _vectors(result)
    ]
    return "\n".join([printable(result.get("name")), *lines] if result.get("name") is not None else lines)


def summary_html(result: Fields) -> str:
    """Return the summary as a table, for notebooks."""
    cells = [(title, html.escape(text)) for title, text in _rows(result)]
    if vectors := html.escape("\n".join(_vectors(result))):
        cells[-1] = cells[-1][0], f"<pre>{vectors}</pre>"
    caption = "" if result.get("name") is None else f"<caption>{html.escape(printable(result.get('name')))}</caption>"
    rows = "".join(f'<tr><th>{title}</th><td style="text-align:left">{cell}</td></tr>' for title, cell in cells)
    return f'<table class="tex2jax_ignore mathjax_ignore">{caption}{rows}</table>'


def one_line(result: Fields) -> str:
    if result["status"] != "solved":
        return f"{result['status'].replace('_', ' '):<17} bound {result['bound']['dof']}"
    reach = "optimal" if result["optimal"] else f"bound {result['bound']['dof']}"
    return f"DoF {result['dof']:<7} {result['scheme']}  {reach:<12} {result['engine']}"


def _rows(result: Fields) -> list[tuple[str, str]]:
    rows = [*_verdict(result), ("Bound", _bound(result))]
    if result["precoders"]:
        checked = "exactly" if result["antennas"] == 1 else "on generic channels"
        rows.append(("Found by", f"{result['engine']}, in {result['seconds']:.2g} s; verified {checked}"))
        rows.append(
            ("Precoders", "" if _vectors(result) else f"for {len(result['precoders']):,} messages, in the JSON result")
        )
    return rows


def _verdict(result: Fields) -> list[tuple[str, str]]:
    if result["status"] == "infeasible":
        return [("Infeasible", "it is proved that no scheme meets the target")]
    if result["status"] != "solved":
        return [("Not found", "the search ended without a scheme, though one may exist")]
    size = f"{counted(result['streams'], 'stream')} in {counted(result['dimensions'], 'dimension')}"
    size += f", with {result['antennas']} antennas" if result["antennas"] > 1 else ""
    size += f", over GF({result['field']})" if result.get("field") else ""
    proved = ", optimal" if result["optimal"] else ", the best of its kind" if result.get("best_of_kind") else ""
    rows = [
        ("DoF", f"{result['dof']} for each {'unit of weight' if result.get('weights') else 'message'}{proved}"),
        ("Scheme", f"{result['scheme']}, {NAMES[result['scheme']]}: {size}"),
    ]
    if rate := result.get("broadcast_rate"):
        unit = "unit of weight" if result.get("weights") else "symbol of a message"
        least = "" if result["optimal"] else f"; no code needs fewer than {1 / Fraction(result['bound']['dof'])}"
        rows.append(("Broadcast", f"rate {rate}, in symbols sent for each {unit}{least}"))
    if result["orthogonal"]:
        gain = Fraction(result["dof"]) / Fraction(result["orthogonal"]) - 1
        rows.append(
            ("Gain", f"{f'{float(gain):+.0%}' if gain else 'none'} over orthogonal access ({result['orthogonal']})")
        )
    return rows


def _bound(result: Fields) -> str:
    bound = result["bound"]
    names = ", ".join(_label(result, v) for v in bound["messages"][:12]) + (
        ", …" if len(bound["messages"]) > 12 else ""
    )
    if bound["dof"] == "1":
        return f"{bound['dof']}, the most that any message can have"
    if bound["kind"] == "acyclic" and result["antennas"] > 1:
        return f"{bound['dof']}, as messages {names} share the {result['antennas']} antennas of a receiver"
    if bound["kind"] == "acyclic" and len(bound["messages"]) == 1:
        return f"{bound['dof']}, as message {names} can have no more than all of the dimensions"
    if bound["kind"] == "acyclic":
        return f"{bound['dof']}, as each of messages {names} hears those before it"
    if proof := bound.get("proof"):
        return f"{bound['dof']}, by a proof of {counted(len(proof), 'step')} on messages {names}"
    return f"{bound['dof']}, by Shannon's inequalities on messages {names}"


def _vectors(result: Fields) -> list[str]:
    """Return a line for each message's precoder, if they are few."""
    precoders = result["precoders"]
    if not precoders or sum(map(len, precoders)) > MOST_VECTORS:
        return []
    width = max(len(str(entry)) for message in precoders for vector in message for entry in vector)
    texts = ["  ".join(f"[{' '.join(f'{a:{width}}' for a in v)}]" for v in message) for message in precoders]
    labels = [_label(result, v) for v in range(len(texts))]
    margin = max(map(len, labels))
    return [
        f"{label:>{margin}}  {text}"
        for label, text in zip(labels, texts, strict=True)
        if len(text) <= WIDEST_CHARACTERS
    ]


def _label(result: Fields, message: int) -> str:
    return printable(result["labels"][message]) if result.get("labels") else str(message)
