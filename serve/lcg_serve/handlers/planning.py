"""Make plans, and read the files of gains that they start from."""

from contextlib import suppress
from typing import Any

import numpy as np

from lcg.planning.levels import doubts
from lcg.planning.options import PlanOptions
from lcg.planning.planner import PlanRequest, make_plan
from lcg.requests.reading import Gains
from lcg_core.errors import InputError, located
from lcg_core.text.strict_json import parse_json
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.limits import at_most, limited_gains
from lcg_serve.handlers.replies import Reply, ResultKind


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
    """Reply with the first gains in a file, as a request for a plan, and with how they were read."""
    gains, more = _uploaded_gains(call)
    rows = np.where(np.isfinite(gains.decibels), gains.decibels, np.array(None)).tolist()
    ends = gains.positions and {"sources": gains.positions[0].tolist(), "destinations": gains.positions[1].tolist()}
    request, notes = {"gains_db": rows, "noise_db": gains.noise_db}, [*gains.notes, *doubts(gains), *more]
    return Reply.of({"request": request, "labels": gains.labels, "positions": ends, "notes": notes})


def _uploaded_gains(call: Call) -> tuple[Gains, list[str]]:
    entry, notes = call.upload()
    with located(entry.place):
        gains = entry.gains()
    at_most(len(gains.decibels), call.limits.plan_links, "body", "links in a plan")
    return gains, notes


def _number_or_text(text: str) -> Any:
    with suppress(InputError):
        return parse_json(text)
    return text
