"""A worker does the work behind each route, on raw bodies. It blocks, so it never runs on an event loop."""

import json
import logging
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcg.checking import check_claim
from lcg.request import Request
from lcg.result import Result
from lcg.solving.dispatch import Watch, solve_requests
from lcg.solving.job import Job
from lcg.solving.replay import replay
from lcg_core.errors import InputError, validated
from lcg_models.policy import Policy
from lcg_serve.settings import Settings
from lcg_serve.workers.bodies import Batch, Generating, VerifyingPlan, VerifyingScheme
from lcg_serve.workers.limits import (
    ROUTES,
    at_most,
    limited_document,
    limited_request,
    parse_body,
    starved,
    waited_too_long,
)
from lcg_serve.workers.planning import answer_plan, read_gains, verify_plan
from lcg_serve.workers.registry import Registry
from lcg_serve.workers.replies import Reply, ResultKind
from lcg_serve.workers.upload import network_fields, read_upload

MOST_GENERATED_SIZE = 100  # These two routes serve the page, which cannot draw more.
MOST_REPLAYED_MESSAGES = 300

# A quick attempt has this long, which settles most networks of the paper's sizes. All of it is lost if it fails.
QUICK_SEARCH_SECONDS, QUICK_POLICY_SECONDS = 0.1, 0.25
# Past these sizes, even parsing or a first step is not quick. Nodes are messages times streams.
QUICK_BODY_BYTES, QUICK_SEARCH_NODES, QUICK_POLICY_NODES = 32_000, 1000, 128

logger = logging.getLogger("ray.serve")


class Worker:
    """Each replica has one worker, which its threads share. Setting `stop` ends a search whose client has gone."""

    def __init__(self, settings: Settings) -> None:
        self.limits, self.registry = settings.limits, Registry(settings)

    def answer(self, route: str, body: bytes, query: dict[str, Any], waited: float, stop: threading.Event) -> Reply:
        """Answer any route in full. The seconds that the request has `waited` count against its time limit."""
        try:
            if route == "read":
                return read_upload(body, query, self.limits)
            if route == "read-gains":
                return read_gains(body, query, self.limits)
            if route == "plan":
                return answer_plan(body, query, self.limits, waited, stop)
            fields = parse_body(body, self.limits)
            if route == "batch":
                return self._batch(fields, stop)
            if other := {"verify": self._verify, "generate": self._generate}.get(route):
                return other(fields)
            request = limited_request(fields, route, self.limits, waited)
            return self._replay(request) if route == "replay" else self._solve([request], stop)[0]
        except InputError as error:
            return Reply.refusing(error)

    def answer_quickly(self, route: str, body: bytes, stop: threading.Event) -> Reply | None:
        """Give the reply that `answer` would give, or None if that takes more than a fraction of a second."""
        if route not in ("solve", *ROUTES) or len(body) > QUICK_BODY_BYTES:
            return None
        try:
            request = limited_request(parse_body(body, self.limits), route, self.limits)
        except InputError as error:
            return Reply.refusing(error)
        options, jobs = request.options, list[Job]()
        nodes, seconds = (
            (QUICK_POLICY_NODES, QUICK_POLICY_SECONDS)
            if options.uses_policy
            else (QUICK_SEARCH_NODES, QUICK_SEARCH_SECONDS)
        )
        if request.network.messages * (options.streams or 1) > nodes:
            return None
        if options.time_limit <= 2 * seconds:  # Starting again would leave it less time than was thrown away.
            return self._solve([request], stop)[0]
        brief = replace(request, options=options.model_copy(update={"time_limit": seconds}))
        (reply,) = self._solve([brief], stop, jobs.append)
        return None if any(job.clock.cut_short for job in jobs) else reply

    def policies(self) -> Reply:
        """List the loaded policies with their provenance, less the paths that a configuration may hold."""
        shown = {"format", "architecture", "seed", "commit", "training", "sha256"}
        listed = [
            {"name": name, "version": policy.card.version, **policy.card.model_dump(mode="json", include=shown)}
            | {"update_refused": name in self.registry.refused}
            for name, policy in self.registry.current().items()
        ]
        return Reply.of({"policies": listed})

    def _solve(
        self, calls: Sequence[Request | Reply], stop: threading.Event, watch: Watch | None = None
    ) -> list[Reply]:
        """Solve the requests among `calls`. Those that are replies already keep their places."""
        requests = [call for call in calls if isinstance(call, Request)]
        loaded = self.registry.current() if any(request.options.loads_policy for request in requests) else {}

        def reply(request: Request, outcome: Result | InputError) -> Reply:
            if isinstance(outcome, InputError):
                return Reply.refusing(outcome)
            if _starved(request, outcome):
                return starved(request.spent)
            policy = _named(request.options.policy, loaded) if request.options.uses_policy else None
            return Reply.of(_content(request, outcome, policy), (_kind(outcome),))

        try:
            outcomes = iter(list(solve_requests(requests, lambda name: _named(name, loaded), stop, watch)))
        except Exception:  # A fault of ours in one request must not fail the others of its batch.
            if len(calls) > 1:
                return [self._solve([call], stop)[0] for call in calls]
            logger.exception("a request failed")
            return [Reply.fault()]
        return [reply(call, next(outcomes)) if isinstance(call, Request) else call for call in calls]

    def _batch(self, fields: Any, stop: threading.Event) -> Reply:
        listed, limits = validated(Batch, fields).requests, self.limits
        at_most(len(listed), limits.batch, "requests")
        calls: list[Request | Reply] = []
        messages = arcs = 0
        for one in listed:
            try:
                calls.append(request := limited_request(one, "solve", limits))
            except InputError as error:
                calls.append(Reply.refusing(error))
                continue
            at_most(messages := messages + request.network.messages, limits.messages, "requests", "messages in all")
            at_most(arcs := arcs + len(request.network.arcs), limits.arcs, "requests", "arcs in all")
        (timer := threading.Timer(limits.seconds, stop.set)).start()
        try:
            replies = self._solve(calls, stop)
        finally:
            timer.cancel()
        results = [json.loads(reply.body) for reply in replies]
        return Reply.of({"results": results}, tuple(kind for reply in replies for kind in reply.results))

    def _verify(self, fields: Any) -> Reply:
        if isinstance(fields, dict) and isinstance(result := fields.get("result"), dict) and "blocks" in result:
            planned = validated(VerifyingPlan, fields)
            return verify_plan(planned.network, planned.result, self.limits)
        asked = validated(VerifyingScheme, fields)
        for message in asked.result.precoders or []:
            at_most(len(message), self.limits.verified_streams, "result.precoders", "streams")
            at_most(max(map(len, message), default=0), self.limits.dimensions, "result.precoders", "dimensions")
        document = limited_document(asked.network, self.limits)
        return Reply.of(check_claim(document, asked.result, self.limits.seconds).model_dump())

    def _replay(self, request: Request) -> Reply:
        if request.options.engine != "policy":
            raise InputError("engine: only the policy has episodes to replay", "engine")
        at_most(request.network.messages, MOST_REPLAYED_MESSAGES, "messages", "messages in a replay")
        result, episode = replay(policy := _named(request.options.policy, self.registry.current()), request)
        return Reply.of({"result": _content(request, result, policy), "episode": episode}, (_kind(result),))

    def _generate(self, fields: Any) -> Reply:
        asked = validated(Generating, fields)
        at_most(asked.networks.size, MOST_GENERATED_SIZE, "networks.size")
        at_most(getattr(asked.networks, "max_degree", 0), MOST_GENERATED_SIZE, "networks.max_degree")
        at_most(
            int(asked.networks.size**2 * getattr(asked.networks, "demanded", 0)), 2000, "networks.demanded", "messages"
        )
        return Reply.of({"network": network_fields(asked.networks.draw(np.random.default_rng(asked.seed)))})


def _named(name: str | None, loaded: dict[str, Policy]) -> Policy:
    if (name := "default" if name is None else name) not in loaded:
        raise InputError(f"policy: {name!r:.80} is not one of the loaded {', '.join(loaded)}", "policy")
    return loaded[name]


def _starved(request: Request, result: Result) -> bool:
    """Say whether the queue took most of the time, and the result shows it."""
    limit = request.options.time_limit
    return waited_too_long(request.spent, limit) and not result.optimal and result.seconds > 0.9 * limit


def _content(request: Request, result: Result, policy: Policy | None) -> dict[str, Any]:
    used = policy and {"name": request.options.policy or "default", "version": policy.card.version}
    return result.to_dict() | {"policy": used}


def _kind(result: Result) -> ResultKind:
    return ResultKind(result.engine or "none", result.status, result.optimal)
