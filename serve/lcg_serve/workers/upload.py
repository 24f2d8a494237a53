"""This reads an uploaded file, for the page."""

from typing import Any

from lcg.inspection import describe
from lcg.reading import ReadOptions, entries_in
from lcg.request import PASSED_THROUGH
from lcg_core.errors import located, validated
from lcg_core.network import Network
from lcg_serve.settings import Limits
from lcg_serve.workers.limits import at_most
from lcg_serve.workers.replies import Reply


def read_upload(body: bytes, query: dict[str, Any], limits: Limits) -> Reply:
    """Reply with the first network in the file, and what `lcg inspect` says of it.

    `query` has the file's name, and the options for reading it.
    """
    name, reading = query.pop("name", "upload"), validated(ReadOptions, query)
    entries = entries_in(body, name, reading, limits.body_bytes)
    entry, more = next(entries), sum(1 for _ in entries)
    with located(entry.place):
        document = entry.document(limits.arcs)
    at_most(document.network.messages, limits.messages, "body", "messages")
    at_most(len(document.network.arcs), limits.arcs, "body", "arcs")
    notes = [*describe(document), *([f"took the first of {more + 1:,} networks"] if more else [])]
    if document.fields.keys() - PASSED_THROUGH or document.network.sources is not None:
        notes.append("kept the conflict graph alone, without the request's options or its shared sources")
    return Reply.of({"network": network_fields(document.network), "labels": document.labels, "notes": notes})


def network_fields(network: Network) -> dict[str, Any]:
    return {"messages": network.messages, "arcs": network.arcs.tolist()}
