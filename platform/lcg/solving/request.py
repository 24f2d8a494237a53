"""A request is a network with its options. Python, the command line and HTTP all come down to one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

from lcg.solving.options import Options
from lcg_core.errors import InputError, located, validated
from lcg_core.problem.network import Network
from lcg_core.runtime.compiling import now
from lcg_formats.reading import PASSED_THROUGH, Document, read_all


@dataclass(frozen=True)
class Request:
    network: Network
    options: Options
    name: Any = None
    meta: Any = None
    labels: tuple[str, ...] | None = None
    spent: float = 0.0  # Seconds of its time limit that went on reading or in a queue
    index_coding: bool = False  # Whether the network was given as side information
    notes: tuple[str, ...] = ()  # How its input was read

    @classmethod
    def of(cls, document: Document, defaults: Mapping[str, Any], spent: float = 0.0) -> Self:
        """Make the request that a document states. Its own options override `defaults`."""
        given = {key: value for key, value in document.fields.items() if key not in PASSED_THROUGH}
        options = validated(Options, {**defaults, **given})
        name, meta = document.fields.get("name"), document.fields.get("meta")
        network = document.network.asking(options.weights, options.field)
        if network.field and options.antennas > 1:
            validated(Options, {"antennas": options.antennas, "field": network.field})
        return cls(network, options, name, meta, document.labels, spent, document.side_information, document.notes)


def stated_network(document: Document, weights: Any = None, field: Any = None) -> Network:
    """Return a document's network with its weights and its field. Those given here count where it states none."""
    stated = {key: document.fields[key] for key in ("weights", "field") if document.fields.get(key) is not None}
    own = document.network  # A `Network` may carry them itself.
    options = validated(
        Options, {"weights": weights if own.weights is None else None, "field": own.field or field} | stated
    )
    return document.network.asking(options.weights, options.field)


def check_over_the_air(network: Network) -> None:
    """Refuse a network whose scheme cannot be simulated or exported as beams."""
    if network.field or network.groupcast or network.weights is not None:
        raise InputError(
            "beams are for unicast at equal rates, without a field. The JSON result has the precoders, "
            "and `lcg code` prints how they decode"
        )


def requests_in(path: str | PathLike[str], defaults: Mapping[str, Any], **reading: Any) -> Iterator[Request]:
    began = now()
    for place, document in read_all(path, **reading):
        with located(place):
            request = Request.of(document, defaults, spent=now() - began)
        yield request
        began = now()
