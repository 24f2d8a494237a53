"""Read or draw a network, for the page."""

import re
from dataclasses import replace

import numpy as np
from pydantic import Field

from lcg.solving.inspection import describe
from lcg_core.errors import located, validated
from lcg_core.families import Family
from lcg_core.problem.network import Network
from lcg_formats.reading import Document
from lcg_serve.handlers.call import Body, Call
from lcg_serve.handlers.limits import at_most
from lcg_serve.handlers.replies import Reply

MOST_GENERATED_SIZE = 100  # The page cannot draw more.
MOST_CACHING_USERS = 7  # Their messages grow exponentially.
COUNTED_FROM_1 = re.compile(r"numbered from 1\b|vertex 1 being message 0")


class Generating(Body):
    networks: Family
    seed: int = Field(0, ge=0, lt=2**63)


def generate(call: Call) -> Reply:
    family = (asked := validated(Generating, call.fields)).networks
    at_most(family.size, MOST_CACHING_USERS if family.family == "caching" else MOST_GENERATED_SIZE, "networks.size")
    at_most(getattr(family, "max_degree", 0), MOST_GENERATED_SIZE, "networks.max_degree")
    at_most(int(family.size**2 * getattr(family, "demanded", 0)), 2000, "networks.demanded", "messages")
    return Reply.of({"network": family.draw(np.random.default_rng(asked.seed)).to_dict()})


def read(call: Call) -> Reply:
    """Reply with the first network in the file, the options that it states, and what `lcg inspect` says of it."""
    entry, notes = call.upload()
    with located(entry.place):
        document = _with_own_ids(entry.document(call.limits.arcs))
    network, stated = document.network, document.network.to_dict()
    at_most(max(network.messages, len(network.needs.wanted)), call.limits.messages, "body", "messages")
    at_most(len(network.arcs), call.limits.arcs, "body", "arcs")
    return Reply.of(
        {
            "network": stated,
            "receivers": _receivers(network),
            "sources": None if network.sources is None else network.sources.tolist(),
            "options": {key: stated[key] for key in ("weights", "field") if key in stated} | document.fields,
            "labels": document.labels,
            "receiver_labels": network.receiver_labels,
            "notes": describe(document) + notes,
            "result_notes": [*document.notes, *notes],
        }
    )


def _with_own_ids(document: Document) -> Document:
    """Name the messages as the file does, where its first note says that it counts them from 1."""
    if document.labels or not document.notes or not COUNTED_FROM_1.search(document.notes[0]):
        return document
    return replace(document, labels=tuple(str(v + 1) for v in range(document.network.messages)))


def _receivers(network: Network) -> list[dict[str, list[int]]] | None:
    """List the receivers under the numbers that proofs use, unless each message has one of its own."""
    if (needs := network.stated_needs) is None:
        return None
    receivers: list[dict[str, list[int]]] = [{"wants": [], "hears": []} for _ in range(needs.receivers.max() + 1)]
    for need, (message, number) in enumerate(zip(needs.wanted.tolist(), needs.receivers.tolist(), strict=True)):
        (receiver := receivers[number])["wants"].append(message)
        receiver["hears"] = np.setdiff1d(network.heard_at(need), receiver["wants"]).tolist()
    return receivers
