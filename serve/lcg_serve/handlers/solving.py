"""Solve requests: one alone, a batch, a region, or one whose episode is to be shown. Spell out a scheme as a code."""

import json
import logging
import re
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from lcg.solving.dispatch import solve_requests
from lcg.solving.options import RegionOptions
from lcg.solving.regions import options_of, region_of
from lcg.solving.replay import replay
from lcg.solving.request import Request
from lcg.solving.results.checking import code_of
from lcg.solving.results.result import Result
from lcg_core.errors import InputError, validated
from lcg_models.policy import Policy
from lcg_serve.handlers.call import Body, Call
from lcg_serve.handlers.limits import at_most, limited_document, limited_request
from lcg_serve.handlers.registry import Registry
from lcg_serve.handlers.replies import Reply, ResultKind
from lcg_serve.handlers.verifying import VerifyingScheme

MOST_REPLAYED_MESSAGES = 300  # The page cannot draw more.
MOST_CODE_TERMS = 2_000_000  # They take a few seconds to add up.

logger = logging.getLogger("ray.serve")


class Batch(Body):
    requests: list[Any] = Field(min_length=1, description="Each is a body of /v1/solve.")


def solve(call: Call) -> Reply:
    return _solve(call, [limited_request(call.fields, call.route, call.limits, call.waited)])[0]


def batch(call: Call) -> Reply:
    listed, limits = validated(Batch, call.fields).requests, call.limits
    at_most(len(listed), limits.batch, "requests")
    items: list[Request | Reply] = []
    messages = arcs = 0
    for one in listed:
        try:
            items.append(request := limited_request(one, "solve", limits))
        except InputError as error:
            items.append(Reply.refusing(error))
            continue
        messages += request.network.messages
        arcs += request.network.split_size() - request.network.messages
        at_most(messages, limits.messages, "requests", "messages in all")
        at_most(arcs, limits.arcs, "requests", "arcs in all")
    (timer := threading.Timer(limits.seconds - call.waited, call.stop.set)).start()
    try:
        replies = _solve(call, items)
    finally:
        timer.cancel()
    results = [json.loads(reply.body) for reply in replies]
    return Reply.of({"results": results}, tuple(kind for reply in replies for kind in reply.results))


def region(call: Call) -> Reply:
    document = limited_document(call.fields, call.limits)
    options = options_of(document, {"time_limit": min(RegionOptions().time_limit, call.limits.seconds)})
    at_most(options.time_limit, call.limits.seconds, "time_limit")
    seconds = max(0.0, options.time_limit - call.waited)
    found = region_of(document, options.model_copy(update={"time_limit": seconds}), call.stop)
    return Reply(found.to_json(), results=(ResultKind("region", "solved", found.exact),))


def replay_episode(call: Call) -> Reply:
    request = limited_request(call.fields, call.route, call.limits, call.waited)
    if request.options.engine != "policy":
        raise InputError("engine: only the policy has episodes to replay", "engine")
    at_most(int(request.network.weight_of.sum()), MOST_REPLAYED_MESSAGES, "messages", "messages in a replay")
    result, episode = replay(policy := _named(request.options.policy, call.registry.current()), request, call.stop)
    return Reply.of({"result": _content(request, result, policy), "episode": episode}, (_kind(result),))


def code(call: Call) -> Reply:
    """Reply with the lines of `lcg code`: what is `sent`, under its title, and what is `decoded`, by receiver."""
    asked = validated(VerifyingScheme, call.fields)
    document, precoders = limited_document(asked.network, call.limits), asked.result.precoders or [[]]
    dimensions = max((len(vector) for own in precoders for vector in own), default=0)
    at_most(dimensions, call.limits.dimensions, "result.precoders", "dimensions")
    sums = len(document.network.needs.wanted) * max(map(len, precoders))
    at_most(sums * sum(map(len, precoders)) * dimensions, MOST_CODE_TERMS, "result.precoders", "terms in a code")
    found = code_of(document, asked.result)
    numbered = replace(found, network=replace(found.network, labels=None, receiver_labels=None))  # Names may repeat.
    sent, *decoded = (section.split("\n  ") for section in re.split(r"\n(?! )", str(numbered)))
    receivers = dict.fromkeys(one.receiver for one in numbered.decodings)
    return Reply.of({"sent": sent, "decoded": {j: lines[1:] for j, lines in zip(receivers, decoded, strict=True)}})


def replies_to(requests: Sequence[Request], registry: Registry, stop: threading.Event) -> Iterator[Reply]:
    """Solve the requests together, and yield each reply as it is ready."""
    loaded = registry.current() if any(request.options.loads_policy for request in requests) else {}
    outcomes = solve_requests(requests, lambda name: _named(name, loaded), stop)
    for request, outcome in zip(requests, outcomes, strict=True):
        if isinstance(outcome, InputError):
            yield Reply.refusing(outcome)
        else:
            policy = _named(request.options.policy, loaded) if request.options.uses_policy else None
            yield Reply.of(_content(request, outcome, policy), (_kind(outcome),))


def _solve(call: Call, items: Sequence[Request | Reply]) -> list[Reply]:
    """Solve the requests among `items`. Those that are replies already keep their places."""
    replies = replies_to([item for item in items if isinstance(item, Request)], call.registry, call.stop)
    try:
        return [next(replies) if isinstance(item, Request) else item for item in items]
    except Exception:  # A fault of ours in one request must not fail the others of its batch.
        if len(items) > 1:
            return [_solve(call, [item])[0] for item in items]
        logger.exception("a request failed")
        return [Reply.error(500, "a fault in LCG; the server's log has it under this request's id")]


def _named(name: str | None, loaded: dict[str, Policy]) -> Policy:
    if (name := "default" if name is None else name) not in loaded:
        raise InputError(f"policy: {name!r:.80} is not one of the loaded {', '.join(loaded)}", "policy")
    return loaded[name]


def _content(request: Request, result: Result, policy: Policy | None) -> dict[str, Any]:
    used = policy and {"name": request.options.policy or "default", "version": policy.card.version}
    if not used and result.engine == "policy":  # `auto` plays the shipped policy where that pays.
        used = {"name": "shipped", "version": Policy.cached().card.version}
    return result.to_dict() | {"policy": used}


def _kind(result: Result) -> ResultKind:
    return ResultKind(result.engine or "none", result.status, result.optimal)
