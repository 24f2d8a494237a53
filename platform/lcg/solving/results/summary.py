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
        wanted = limits_in_words(result["within"]) if result.get("within") else "scheme that meets the target"
        return [("Infeasible", f"it is proved that there is no {wanted}")]
    if result["status"] != "solved":
        return [("Not found", "the search ended without a scheme, though one may exist")]
    size = f"{counted(result['streams'], 'stream')} in {counted(result['dimensions'], 'dimension')}"
    size += f", with {result['antennas']} antennas" if result["antennas"] > 1 else ""
    size += f", over GF({result['field']})" if result.get("field") else ""
    proved = ", optimal" if result["optimal"] else _best_within(result) if result.get("best_of_kind") else ""
    name = "time sharing" if result["scheme"] != "tdma" and _shares_time(result) else NAMES[result["scheme"]]
    rows = [
        ("DoF", f"{result['dof']} for each {'unit of weight' if result.get('weights') else 'message'}{proved}"),
        ("Scheme", f"{result['scheme']}, {name}: {size}"),
    ]
    if rate := result.get("broadcast_rate"):
        unit = "unit of weight" if result.get("weights") else "symbol of a message"
        least = "" if result["optimal"] else f"; no code needs fewer than {1 / Fraction(result['bound']['dof'])}"
        rows.append(("Broadcast", f"rate {rate}, in symbols sent for each {unit}{least}"))
    return [*rows, _beside_time_sharing(result)] if result["orthogonal"] else rows


def limits_in_words(within: Fields) -> str:
    """Name the schemes that some options allow, as in "ssia scheme with 1 stream"."""
    limits = [counted(within["streams"], "stream")] if within.get("streams") else []
    for key, noun in (("colors", "colour"), ("dimensions", "dimension")):
        if within.get(key):
            limits.append(f"at most {counted(within[key], noun)}")
    kind = "scheme" if within["scheme"] == "best" else f"{within['scheme']} scheme"
    return f"{kind} with {' and '.join(limits)}" if limits else kind


def _best_within(result: Fields) -> str:
    within = {"scheme": result["scheme"]} | (result.get("within") or {}) | {"streams": result["streams"]}
    return f", the best {limits_in_words(within | {'dimensions': None})}"


def _shares_time(result: Fields) -> bool:
    return all(vector.count(0) == len(vector) - 1 for message in result["precoders"] for vector in message)


def _beside_time_sharing(result: Fields) -> tuple[str, str]:
    """Speak of a gain only beside the best time sharing that there is."""
    orthogonal, gain = result["orthogonal"], Fraction(result["dof"]) / Fraction(result["orthogonal"]) - 1
    if gain < 0:
        return "Gain", f"none: orthogonal access reaches {orthogonal}"
    if result.get("orthogonal_optimal") or (result["optimal"] and not gain):
        return "Gain", f"{_percent(gain) if gain else 'none'} over orthogonal access ({orthogonal})"
    return "Orthogonal", f"{orthogonal} is the best time sharing found, and a better one may exist"


def _percent(share: Fraction) -> str:
    return f"{float(share):+.0%}" if share >= 0.01 else f"{float(share):+.2%}"


def _bound(result: Fields) -> str:
    bound, antennas, weights = result["bound"], result["antennas"], result.get("weights")
    dof, messages = Fraction(bound["dof"]), bound["messages"]
    names = ", ".join(_label(result, v) for v in messages[:12]) + (", …" if len(messages) > 12 else "")
    if dof == 1:
        return f"{dof}, the most that any message can have"
    if weights and dof * max(weights) == 1:
        heaviest = _label(result, weights.index(max(weights)))
        return f"{dof}, as message {heaviest} can have no more than all of the dimensions"
    if bound["kind"] == "star":
        others = counted(len(messages) - 1, "other message")
        return f"{dof}, as a receiver of {_label(result, messages[0])} hears {others} with {antennas} antennas"
    if bound["kind"] == "acyclic" and antennas > 1:
        together = dof * sum(weights[v] if weights else 1 for v in messages)
        return f"{dof}, as messages {names} have at most {together} DoF together"
    if bound["kind"] == "acyclic":
        return f"{dof}, as each of messages {names} hears those before it"
    if proof := bound.get("proof"):
        return f"{dof}, by a proof of {counted(len(proof), 'step')} on messages {names}"
    return f"{dof}, by Shannon's inequalities on messages {names}"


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
