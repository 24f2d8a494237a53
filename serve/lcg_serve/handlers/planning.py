"""Make plans, and read the files of gains that they start from."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from lcg_core.errors import InputError, located
from lcg_core.problem.terms import stated_terms
from lcg_core.text.strict_json import parse_json
from lcg_formats.reading import Gains, ReadOptions, as_gains, gains_request
from lcg_planning.checks import doubts
from lcg_planning.options import PlanOptions
from lcg_planning.planner import make_plan
from lcg_planning.request import PlanRequest
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.limits import at_most, limited_gains
from lcg_serve.handlers.replies import Reply, ResultKind

OVERRIDING = ("noise", "noise_dbm", "power_dbm", "serving", "gains")  # The last says how the others are meant.


def plan(call: Call) -> Reply:
    """Plan for a request, or for a file if the query has its `name`. The query then holds the options too."""
    limits, query = call.limits, call.query
    defaults: dict[str, Any] = {"time_limit": min(PlanOptions().time_limit, limits.seconds)}
    if "name" in query:
        defaults |= {key: _number_or_text(query.pop(key)) for key in PlanOptions.model_fields if key in query}
    gains = _uploaded_gains(call)[0] if "name" in query else limited_gains(call.fields, limits)
    request = PlanRequest.of(gains, defaults, call.waited)
    at_most(request.options.time_limit, limits.seconds, "time_limit")
    made = make_plan(request, call.stop)
    return Reply(made.to_json(), results=(ResultKind("plan", made.ended, optimal=False),))


def read_gains(call: Call) -> Reply:
    """Reply with the first gains in a file, as a request for a plan, and with how they were read.

    The noise, the power and the association that the file states come before the query's, unless that has `override`.
    """
    overrides = call.query.pop("override", None) == "true"
    gains, reading = _uploaded_gains(call)
    stated = _stated(gains, reading)
    if overrides:
        power = gains.power_dbm if reading.power_dbm is None else reading.power_dbm
        gains = as_gains(replace(gains, power_dbm=power), **{key: getattr(reading, key) for key in OVERRIDING})
    ends = gains.positions and {"sources": gains.positions[0].tolist(), "destinations": gains.positions[1].tolist()}
    request, notes = stated_terms(gains, {}) | gains_request(gains), [*gains.notes, *doubts(gains)]
    return Reply.of({"request": request, "stated": stated, "labels": gains.labels, "positions": ends, "notes": notes})


def _stated(gains: Gains, reading: ReadOptions) -> dict[str, Any]:
    """Return what the gains have from their file, by the option that would change it. A list of sources is None."""
    stated: dict[str, Any] = {"noise": gains.noise_db} if gains.noise_from == "input" else {}
    if gains.power_dbm != reading.power_dbm:
        stated["power_dbm"] = gains.power_dbm
    if gains.serving not in (None, reading.serving):
        stated["serving"] = gains.serving if isinstance(gains.serving, str) else None
    return stated


def _uploaded_gains(call: Call) -> tuple[Gains, ReadOptions]:
    entry, notes = call.upload()
    with located(entry.place):
        gains = entry.gains()
    at_most(len(gains.decibels), call.limits.plan_links, "body", "links in a plan")
    at_most(gains.decibels.shape[1], call.limits.plan_links, "body", "sources in a plan")
    return replace(gains, notes=(*gains.notes, *notes)), entry.reading


def _number_or_text(text: str) -> Any:
    with suppress(InputError):
        return parse_json(text)
    return text
