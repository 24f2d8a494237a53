"""Read or draw a network, for the page."""

import numpy as np
from pydantic import Field

from lcg.requests.inspection import describe
from lcg.requests.request import PASSED_THROUGH
from lcg_core.errors import InputError, located, validated
from lcg_core.families import Family
from lcg_serve.handlers.call import Body, Call
from lcg_serve.handlers.limits import at_most
from lcg_serve.handlers.replies import Reply

MOST_GENERATED_SIZE = 100  # The page cannot draw more.
MOST_CACHING_USERS = 7  # Their messages grow exponentially.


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
    """Reply with the first network in the file, and what `lcg inspect` says of it."""
    entry, notes = call.upload()
    with located(entry.place):
        document = entry.document(call.limits.arcs)
    at_most(document.network.messages, call.limits.messages, "body", "messages")
    at_most(len(document.network.arcs), call.limits.arcs, "body", "arcs")
    if document.network.groupcast:
        raise InputError("the page draws unicast networks, and here a message has several receivers: use lcg solve")
    if document.fields.keys() - PASSED_THROUGH or document.network.sources is not None:
        notes.append("kept the conflict graph alone, without the request's options or its shared sources")
    return Reply.of(
        {"network": document.network.to_dict(), "labels": document.labels, "notes": describe(document) + notes}
    )
