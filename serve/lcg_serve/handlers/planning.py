"""Make plans, read the files of gains that they start from, and lay out their schedules."""

from contextlib import suppress
from dataclasses import replace
from io import StringIO
from typing import Any

from pydantic import Field

from lcg.exports import write_rows
from lcg.exports.schedule import SCHEDULE_COLUMNS, schedule_rows
from lcg_core.errors import InputError, located, validated
from lcg_core.problem.terms import stated_terms
from lcg_core.text.strict_json import parse_json
from lcg_formats.reading import Gains, ReadOptions, as_gains, gains_request
from lcg_planning.checks import doubts
from lcg_planning.options import PlanOptions
from lcg_planning.plan import Plan
from lcg_planning.planner import make_plan
from lcg_planning.request import PlanRequest
from lcg_serve.handlers.call import Body, Call
from lcg_serve.handlers.limits import at_most, limited_gains
from lcg_serve.handlers.replies import Reply, ResultKind

OVERRIDING = ("noise", "noise_dbm", "power_dbm", "serving", "gains")  # The last says how the others are meant.
MOST_SCHEDULE_ROWS = 200_000  # They take a few seconds to write.


class Scheduling(Body):
    network: dict[str, Any] = Field(description="A request with gains.")
    result: Plan


def plan(call: Call) -> Reply:
    """Plan for a request, or for a file if the query has its `name`. The query then holds the options too."""
    limits = call.limits
    gains, options, _ = _upload(call) if "name" in call.query else (limited_gains(call.fields, limits), {}, {})
    request = PlanRequest.of(
        gains, {"time_limit": min(PlanOptions().time_limit, limits.seconds)} | options, call.waited
    )
    at_most(request.options.time_limit, limits.seconds, "time_limit")
    made = make_plan(request, call.stop)
    return Reply(made.to_json(), results=(ResultKind("plan", made.ended, optimal=False),))


def read_gains(call: Call) -> Reply:
    """Reply with the first gains in a file, as a request for a plan, and with how they were read.

    The noise can turn on a plan's options, so a request is made for those that the query has.
    """
    gains, options, stated = _upload(call)
    if options:
        gains = PlanRequest.of(gains, options).gains
    ends = gains.positions and {"sources": gains.positions[0].tolist(), "destinations": gains.positions[1].tolist()}
    request = gains_request(gains) | options | stated_terms(gains, options) | gains.fields
    notes = [*gains.notes, *doubts(gains)]
    return Reply.of({"request": request, "stated": stated, "labels": gains.labels, "positions": ends, "notes": notes})


def schedule(call: Call) -> Reply:
    asked = validated(Scheduling, call.fields)
    rows = sum(len(block.links) * abs(block.slots or 1) for block in asked.result.blocks)
    at_most(rows, MOST_SCHEDULE_ROWS, "result.blocks", "rows in a schedule")
    write_rows(
        schedule_rows(limited_gains(asked.network, call.limits), asked.result), text := StringIO(), SCHEDULE_COLUMNS
    )
    return Reply.of({"csv": text.getvalue()})


def _upload(call: Call) -> tuple[Gains, dict[str, Any], dict[str, Any]]:
    """Return a file's gains, the plan's options in the query, and what the file states in place of options for reading.

    A request's own keys come first. With `override` the query's do, and its options replace all those of the file.
    """
    overrides = call.query.pop("override", None) == "true"
    options = {key: _number_or_text(call.query.pop(key)) for key in PlanOptions.model_fields if key in call.query}
    entry, notes = call.upload()
    with located(entry.place):
        gains, reading = entry.gains(), entry.reading
    at_most(len(gains.decibels), call.limits.plan_links, "body", "links in a plan")
    at_most(gains.decibels.shape[1], call.limits.plan_links, "body", "sources in a plan")
    stated = _stated(gains, reading)
    if overrides and entry.format in ("json", "jsonl"):
        power = gains.power_dbm if reading.power_dbm is None else reading.power_dbm
        gains = as_gains(replace(gains, power_dbm=power), **{key: getattr(reading, key) for key in OVERRIDING})
    if overrides and options:
        kept = {
            key: value
            for key, value in gains.fields.items()
            if key == "previous" or key not in PlanOptions.model_fields
        }
        gains = replace(gains, fields=kept, defaults={})
    return replace(gains, notes=(*gains.notes, *notes)), options, stated


def _stated(gains: Gains, reading: ReadOptions) -> dict[str, Any]:
    """Return what the gains have from their file, by the option that would change it. A list of sources is None."""
    stated: dict[str, Any] = {"noise": gains.noise_db} if gains.noise_from == "input" else {}
    if gains.power_dbm != reading.power_dbm:
        stated["power_dbm"] = gains.power_dbm
    if gains.serving not in (None, [*range(len(gains.decibels))] if reading.serving == "diagonal" else reading.serving):
        stated["serving"] = gains.serving if isinstance(gains.serving, str) else None
    return stated


def _number_or_text(text: str) -> Any:
    with suppress(InputError):
        return parse_json(text)
    return text
