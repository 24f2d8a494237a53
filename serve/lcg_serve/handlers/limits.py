"""Turn a body into requests, and check each limit before anything of that size is built."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lcg.solving.engines import USUAL_SAMPLES, patient_samples
from lcg.solving.request import Request
from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.network import Network
from lcg_core.text.strict_json import parse_json
from lcg_formats.reading import Document, Gains, request_document, request_gains
from lcg_serve.handlers.replies import MalformedError
from lcg_serve.settings import Limits

# These routes fix the scheme: the first for one stream, and the second for more.
SCHEMES = {"local-coloring": ("osia", "ovia"), "rank-reduction": ("ssia", "svia")}

STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
DEPTH = np.zeros(256, np.int8)
DEPTH[list(b"[{")], DEPTH[list(b"]}")] = 1, -1


def at_most(amount: float, limit: float, field: str, what: str | None = None) -> None:
    if amount > limit:
        raise TooLargeError(f"{what or field}: {amount:,} is over this server's limit of {limit:,}", field)


def parse_body(body: bytes, limits: Limits) -> Any:
    if not body.strip():
        raise MalformedError("the body is empty", "body")
    openings = body.count(b"[") + body.count(b"{") - body.count(b"],[") - body.count(b"], [")  # Arcs add no depth.
    if openings > limits.nesting and _depth(body) > limits.nesting:
        raise MalformedError(f"the JSON is nested more than {limits.nesting} deep", "body")
    try:
        return parse_json(body)
    except InputError as error:
        raise MalformedError(str(error), "body") from None


def _depth(body: bytes) -> int:
    return int(DEPTH[np.frombuffer(STRING.sub(b"", body), np.uint8)].cumsum(dtype=np.int32).max(initial=0))


def limited_document(fields: Any, limits: Limits) -> Document:
    if isinstance(fields, Mapping):
        if isinstance(messages := fields.get("messages"), int):
            at_most(min(messages, 10**18), limits.messages, "messages")
        for key, limit in (
            ("arcs", limits.arcs),
            ("receivers", limits.messages),
            ("demands", limits.messages),
            ("topology", limits.messages),
        ):
            if isinstance(listed := fields.get(key), list):
                at_most(len(listed), limit, key)
    document = request_document(fields, limits.arcs)
    if needs := document.network.stated_needs:
        at_most(len(needs.wanted), limits.messages, "messages", "wanted messages, over all receivers")
    return document


def limited_gains(fields: Any, limits: Limits) -> Gains:
    if isinstance(fields, Mapping) and isinstance(rows := fields.get("gains_db"), list):
        at_most(len(rows), limits.plan_links, "gains_db", "links in a plan")
        sources = max((len(row) for row in rows if isinstance(row, list)), default=0)
        at_most(sources, limits.plan_links, "gains_db", "sources in a plan")
    return request_gains(fields)


def limited_split(network: Network, streams: int, limits: Limits) -> int:
    """Check the size of a network once it is split for its weights and streams, and return its needs then."""
    nodes = network.weight(network.stated_needs.wanted if network.stated_needs else range(network.messages)) * streams
    cause = "streams" if network.weights is None else "weights"
    at_most(network.split_size(streams) - nodes, limits.arcs, cause, f"arcs after splitting for {cause}")
    return nodes


def limited_request(fields: Any, route: str, limits: Limits, spent: float = 0.0) -> Request:
    document = limited_document(fields, limits)
    defaults: dict[str, Any] = {"time_limit": min(10, limits.seconds)}
    samples = patient_samples(document.network.messages) if "time_limit" in fields else USUAL_SAMPLES
    defaults |= {"samples": min(samples, limits.samples), "steps": min(32, limits.steps)}
    if route in SCHEMES:
        scalar, vector = SCHEMES[route]
        defaults |= {"engine": "policy", "scheme": scalar if fields.get("streams") in (None, 1) else vector}
    elif route == "replay":
        defaults["engine"] = "policy"
    request = Request.of(document, defaults, spent)
    options, network, streams = request.options, request.network, request.options.streams or 1
    if route in SCHEMES and options.scheme not in SCHEMES[route]:
        raise InputError(f"scheme: this route gives {' or '.join(SCHEMES[route])}; /v1/solve gives any", "scheme")
    at_most(streams, limits.streams, "streams")
    at_most(options.samples, limits.samples, "samples")
    at_most(options.steps, limits.steps, "steps")
    at_most(options.time_limit, limits.seconds, "time_limit")
    nodes = limited_split(network, streams, limits)
    if options.uses_policy:
        at_most(nodes, limits.policy_messages, "messages", "messages times streams for a policy")
    return request
