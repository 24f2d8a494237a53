"""A network with its options: what every way in comes down to."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from lcg.options import Options
from lcg.reading import read
from lcg_core.errors import InputError, validated
from lcg_core.formats import Document
from lcg_core.formats.jsonl import request_document
from lcg_core.network import Network

PASSED_THROUGH = ("name", "meta")


@dataclass(frozen=True)
class Request:
    network: Network
    options: Options
    name: Any = None
    meta: Any = None
    labels: tuple[str, ...] | None = None
    spent: float = 0.0  # Of its time limit, on reading or in a queue

    @classmethod
    def of(cls, document: Document, defaults: Mapping[str, Any], spent: float = 0.0) -> Self:
        """The document's own options override `defaults`."""
        given = {key: value for key, value in document.fields.items() if key not in PASSED_THROUGH}
        options = validated(Options, {**defaults, **given})
        return cls(
            document.network, options, document.fields.get("name"), document.fields.get("meta"), document.labels, spent
        )


def as_document(network: Any) -> Document:
    """Of a request, a path, a networkx graph, a topology matrix, a `Network` or a `Document`."""
    if isinstance(network, Document):
        return network
    if isinstance(network, Network):
        return Document(network)
    if isinstance(network, Mapping):
        return request_document(network)
    if isinstance(network, str | os.PathLike):
        return read(network)
    if (networkx := sys.modules.get("networkx")) and isinstance(network, networkx.Graph):
        numbered = set(network) == set(range(len(network)))
        return Document(Network.from_networkx(network), labels=None if numbered else tuple(map(str, network)))
    if hasattr(network, "shape") or isinstance(network, list):
        return Document(Network.from_topology(network))
    raise InputError(f"a network is a request, a path, a networkx graph or a matrix, not {type(network).__name__}")
