"""A request is a network with its options. Python, the command line and HTTP all come down to one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from lcg.options import Options
from lcg.reading import Document
from lcg_core.errors import validated
from lcg_core.network import Network

PASSED_THROUGH = ("name", "meta")


@dataclass(frozen=True)
class Request:
    network: Network
    options: Options
    name: Any = None
    meta: Any = None
    labels: tuple[str, ...] | None = None
    spent: float = 0.0  # Seconds of its time limit that went on reading or in a queue
    index_coding: bool = False  # Whether the network was given as side information

    @classmethod
    def of(cls, document: Document, defaults: Mapping[str, Any], spent: float = 0.0) -> Self:
        """Make the request that a document states. Its own options override `defaults`."""
        given = {key: value for key, value in document.fields.items() if key not in PASSED_THROUGH}
        options = validated(Options, {**defaults, **given})
        name, meta = document.fields.get("name"), document.fields.get("meta")
        return cls(document.network, options, name, meta, document.labels, spent, document.side_information)
