"""A request is a network with its options. Python, the command line and HTTP all come down to one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

from lcg.requests.options import Options
from lcg.requests.reading import Document, read_all
from lcg_core.errors import located, validated
from lcg_core.problem.network import Network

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


def requests_in(path: str | PathLike[str], defaults: Mapping[str, Any], **reading: Any) -> Iterator[Request]:
    for place, document in read_all(path, **reading):
        with located(place):
            request = Request.of(document, defaults)
        yield request
