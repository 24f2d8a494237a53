"""Make and check plans for the server, and read the files of gains that they start from."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from lcg.checking import check_plan
from lcg.physical.planning.levels import doubts
from lcg.physical.planning.options import PlanOptions
from lcg.physical.planning.planner import PlanRequest, make_plan
from lcg.reading import Gains, ReadOptions, entries_in, request_gains
from lcg_core.errors import InputError, located, validated
from lcg_core.strict_json import parse_json
from lcg_core.verify_plan import PlanClaim
from lcg_serve.settings import Limits
from lcg_serve.workers.limits import at_most, parse_body, starved, waited_too_long
from lcg_serve.workers.replies import Reply, ResultKind


def answer_plan(body: bytes, query: dict[str, Any], limits: Limits, waited: float, stop: threading.Event) -> Reply:
    """Plan for a request, or for a file if the query has its `name`. The query then holds the options too."""
    defaults: dict[str, Any] = {"time_limit": min(PlanOptions().time_limit, limits.seconds)}
    if "name" in query:
        defaults |= {key: _number_or_text(query.pop(key)) for key in PlanOptions.model_fields if key in query}
        gains = _uploaded_gains(body, query, limits)[0]
    else:
        gains = _limited_gains(parse_body(body, limits), limits)
    request = PlanRequest.of(gains, defaults, waited)
    at_most(request.options.time_limit, limits.seconds, "time_limit")
    plan = make_plan(request, stop)
    if plan.ended == "time_limit" and waited_too_long(waited, request.options.time_limit):
        return starved(waited)
    return Reply(plan.to_json(), results=(ResultKind("plan", plan.ended, optimal=False),))


def read_gains(body: bytes, query: dict[str, Any], limits: Limits) -> Reply:
    """Reply with the first gains in a file, as a request for a plan, and with how they were read."""
    gains, networks = _uploaded_gains(body, query, limits)
    rows = np.where(np.isfinite(gains.decibels), gains.decibels, np.array(None)).tolist()
    notes = [*gains.notes, *doubts(gains), *([f"took the first of {networks:,} networks"] if networks > 1 else [])]
    positions = gains.positions and {
        "sources": gains.positions[0].tolist(),
        "destinations": gains.positions[1].tolist(),
    }
    request = {"gains_db": rows, "noise_db": gains.noise_db}
    return Reply.of({"request": request, "labels": gains.labels, "positions": positions, "notes": notes})


def verify_plan(network: Any, claim: PlanClaim, limits: Limits) -> Reply:
    at_most(max(block.dimensions for block in claim.blocks), limits.dimensions, "result.blocks", "dimensions")
    return Reply.of(check_plan(_limited_gains(network, limits), claim, limits.seconds).model_dump())


def _limited_gains(fields: Any, limits: Limits) -> Gains:
    if isinstance(fields, Mapping) and isinstance(rows := fields.get("gains_db"), list):
        at_most(len(rows), limits.plan_links, "gains_db", "links in a plan")
    return request_gains(fields)


def _uploaded_gains(body: bytes, query: dict[str, Any], limits: Limits) -> tuple[Gains, int]:
    """Return the first gains in a file, and how many networks it has. `query` has its name, and how to read it."""
    name, reading = query.pop("name", "upload"), validated(ReadOptions, query)
    entries = entries_in(body, name, reading, limits.body_bytes)
    with located((entry := next(entries)).place):
        gains = entry.gains()
    at_most(len(gains.decibels), limits.plan_links, "body", "links in a plan")
    return gains, 1 + sum(1 for _ in entries)


def _number_or_text(text: str) -> Any:
    with suppress(InputError):
        return parse_json(text)
    return text
