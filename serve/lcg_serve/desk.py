"""The work behind each route, on raw bodies. It knows neither HTTP nor Ray, and never runs on an event loop."""

import json
import logging
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from lcg.checking import Claim, check_claim
from lcg.episodes import replay
from lcg.request import PASSED_THROUGH, Request
from lcg.result import Result
from lcg.solving import solve_requests
from lcg_core.errors import InputError, located, validated
from lcg_core.families import Family
from lcg_core.formats import Reading, entries_in
from lcg_core.network import Network
from lcg_models.policy import Policy
from lcg_serve.guards import guarded_document, guarded_request, parse_body
from lcg_serve.registry import Registry
from lcg_serve.replies import Reply, Tally, at_most
from lcg_serve.settings import Settings

LARGEST_GENERATED = 100
LARGEST_REPLAYED = 300
BRIEF_WAIT = 1.5  # Seconds. A try in the quick lane can take nearly as long on an idle server.

logger = logging.getLogger("ray.serve")


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Verifying(_Body):
    network: dict[str, Any] = Field(description="A request. Its options are ignored.")
    result: Claim


class Batch(_Body):
    requests: list[Any] = Field(min_length=1, description="Each is a body of /v1/solve.")


class Generating(_Body):
    networks: Family
    seed: int = Field(0, ge=0, lt=2**63)


class Desk:
    def __init__(self, settings: Settings) -> None:
        self.limits, self.registry = settings.limits, Registry(settings)

    def policy_for(self, request: Request) -> Policy | None:
        """Today's version of the policy that takes part, if one does."""
        return _taking_part(request, self.registry.current()) if request.options.loads_policy else None

    def answer(self, route: str, body: bytes, query: dict[str, Any], waited: float) -> Reply:
        """Any route, in full. `waited` counts against a time limit."""
        try:
            if route == "read":
                return self._read(body, query)
            fields = parse_body(body, self.limits)
            if other := {"verify": self._verify, "batch": self._batch, "generate": self._generate}.get(route):
                return other(fields)
            request = guarded_request(fields, route, self.limits, waited)
            return self._replay(request) if route == "replay" else self._solve([request])[0]
        except InputError as error:
            return Reply.refusing(error)

    def policies(self) -> Reply:
        """With their provenance, less the paths that a configuration may hold."""
        shown = {"format", "architecture", "seed", "commit", "training", "sha256"}
        listed = [
            {"name": name, "version": policy.card.version, **policy.card.model_dump(mode="json", include=shown)}
            | {"update_refused": name in self.registry.refused}
            for name, policy in self.registry.current().items()
        ]
        return Reply.of({"policies": listed})

    def _solve(self, calls: Sequence[Request | Reply], stop: threading.Event | None = None) -> list[Reply]:
        requests = [call for call in calls if isinstance(call, Request)]
        loaded = self.registry.current() if any(request.options.loads_policy for request in requests) else {}

        def reply(request: Request, outcome: Result | InputError) -> Reply:
            if isinstance(outcome, InputError):
                return Reply.refusing(outcome)
            if _starved(request, outcome):
                return Reply.error(503, f"the request spent {request.spent:.1f} s of its time limit in the queue")
            return result_reply(request, outcome, _taking_part(request, loaded))

        try:
            outcomes = iter(solve_requests(requests, lambda name: _named(name, loaded), stop))
        except Exception:  # A fault of ours in one request must not fail its batch-mates.
            if len(calls) > 1:
                return [self._solve([call], stop)[0] for call in calls]
            logger.exception("a request failed")
            return [Reply.fault()]
        return [reply(call, next(outcomes)) if isinstance(call, Request) else call for call in calls]

    def _batch(self, fields: Any) -> Reply:
        listed, limits = validated(Batch, fields).requests, self.limits
        at_most(len(listed), limits.batch, "requests")
        calls: list[Request | Reply] = []
        messages = arcs = 0
        for one in listed:
            try:
                calls.append(request := guarded_request(one, "solve", limits))
            except InputError as error:
                calls.append(Reply.refusing(error))
                continue
            at_most(messages := messages + request.network.messages, limits.messages, "requests", "messages in all")
            at_most(arcs := arcs + len(request.network.arcs), limits.arcs, "requests", "arcs in all")
        stop = threading.Event()
        (timer := threading.Timer(limits.seconds, stop.set)).start()
        try:
            replies = self._solve(calls, stop=stop)
        finally:
            timer.cancel()
        results = [json.loads(reply.body) for reply in replies]
        return Reply.of({"results": results}, tuple(tally for reply in replies for tally in reply.tallies))

    def _verify(self, fields: Any) -> Reply:
        asked = validated(Verifying, fields)
        for message in asked.result.precoders or []:
            at_most(len(message), self.limits.streams, "result.precoders", "streams")
            at_most(max(map(len, message), default=0), self.limits.dimensions, "result.precoders", "dimensions")
        document = guarded_document(asked.network, self.limits)
        return Reply.of(check_claim(document, asked.result, self.limits.seconds).model_dump())

    def _replay(self, request: Request) -> Reply:
        if request.options.engine != "policy":
            raise InputError("engine: only the policy has episodes to replay", "engine")
        at_most(request.network.messages, LARGEST_REPLAYED, "messages", "messages in a replay")
        result, episode = replay(policy := _named(request.options.policy, self.registry.current()), request)
        return Reply.of({"result": _content(request, result, policy), "episode": episode}, (_tally(result),))

    def _generate(self, fields: Any) -> Reply:
        asked = validated(Generating, fields)
        at_most(asked.networks.size, LARGEST_GENERATED, "networks.size")
        at_most(getattr(asked.networks, "max_degree", 0), LARGEST_GENERATED, "networks.max_degree")
        at_most(
            int(asked.networks.size**2 * getattr(asked.networks, "demanded", 0)), 2000, "networks.demanded", "messages"
        )
        return Reply.of({"network": _fields(asked.networks.draw(np.random.default_rng(asked.seed)))})

    def _read(self, body: bytes, query: dict[str, Any]) -> Reply:
        name, reading = query.pop("name", "upload"), validated(Reading, query)
        entry, *more = entries_in(body, name, reading, self.limits.body_bytes)
        with located(entry.place):
            document = entry.document(self.limits.arcs)
        at_most(document.network.messages, self.limits.messages, "body", "messages")
        at_most(len(document.network.arcs), self.limits.arcs, "body", "arcs")
        notes = [*document.notes, *([f"took the first of {len(more) + 1} networks"] if more else [])]
        if document.fields.keys() - PASSED_THROUGH or document.network.sources is not None:
            notes.append("kept the conflict graph alone, without the request's options or its shared sources")
        return Reply.of({"network": _fields(document.network), "labels": document.labels, "notes": notes})


def result_reply(request: Request, outcome: Result | InputError, policy: Policy | None) -> Reply:
    """`policy` is the one that took part."""
    if isinstance(outcome, InputError):
        return Reply.refusing(outcome)
    return Reply.of(_content(request, outcome, policy), (_tally(outcome),))


def _named(name: str | None, loaded: dict[str, Policy]) -> Policy:
    if (name := "default" if name is None else name) not in loaded:
        raise InputError(f"policy: {name!r:.80} is not one of the loaded {', '.join(loaded)}", "policy")
    return loaded[name]


def _taking_part(request: Request, loaded: dict[str, Policy]) -> Policy | None:
    options = request.options
    policy = _named(options.policy, loaded) if options.loads_policy else None
    return policy if options.uses_policy else None


def _starved(request: Request, result: Result) -> bool:
    """Whether the queue took most of the time, and the result shows it."""
    limit = request.options.time_limit
    return request.spent > max(limit / 2, BRIEF_WAIT) and not result.optimal and result.seconds > 0.9 * limit


def _content(request: Request, result: Result, policy: Policy | None) -> dict[str, Any]:
    used = policy and {"name": request.options.policy or "default", "version": policy.card.version}
    return result.to_dict() | {"policy": used}


def _tally(result: Result) -> Tally:
    return Tally(result.engine or "none", result.status, result.optimal)


def _fields(network: Network) -> dict[str, Any]:
    return {"messages": network.messages, "arcs": network.arcs.tolist()}
