"""This is the one way in for a network, whether it is a file, an upload, a request or an object in memory.

Each becomes a `Document`: the network, with its labels, its options and notes on how it was read. A file first becomes
an `Entry` for each network in it, so that a fault in one costs the others nothing.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lcg_core.errors import InputError, located, validated
from lcg_core.problem.gains import Gains
from lcg_core.problem.network import Network
from lcg_core.text.wording import printable
from lcg_formats.document import NO_OPTIONS, Document, Found, Reading, ReadOptions, to_document, to_gains
from lcg_formats.files import Entry, read_entries
from lcg_formats.files import entries_in as entries_in
from lcg_formats.files import files_in as files_in
from lcg_formats.requests import as_array, request_document, request_gains
from lcg_formats.requests import gains_request as gains_request

Parsed = TypeVar("Parsed", Document, Gains)

PASSED_THROUGH = ("name", "meta")  # These keys of a request are the user's own, and come back in its answer.

logger = logging.getLogger("lcg")


def as_document(network: Any) -> Document:
    """Take in a request, a path, a graph, a DataFrame, a matrix of 0 and 1, a `Network` or a `Document`."""
    if isinstance(network, Document):
        return network
    if isinstance(network, Network):
        return Document(network)
    if isinstance(network, Mapping):
        return request_document(network)
    if isinstance(network, str | PathLike):
        return read(network)
    if isinstance(found := network if isinstance(network, Gains) else _read_object(network, NO_OPTIONS), Gains):
        raise InputError(
            "the entries are not 0 or 1, so these are gains: cut them with lcg.from_gains, or see lcg.plan", "topology"
        )
    return found


def as_gains(gains: Any, /, **reading: Any) -> Gains:
    """Take in a request with `gains_db`, a path, a matrix of gains, or a `Document` that was cut from gains.

    No threshold or density is needed. `reading` are the fields of `ReadOptions`, such as `gains="db", noise=-100`.
    """
    options = _options(reading, needs_gains=True)
    if isinstance(gains, Document) and gains.gains:
        gains = gains.gains
    if isinstance(gains, Gains):
        if gains.noise_from == "input" and (options.noise, options.noise_dbm) != (None, None):
            gains = replace(gains, noise_from="option")
        return to_gains(replace(gains, serving=None) if options.serving else gains, options)
    if isinstance(gains, Mapping):
        return request_gains(gains, options)
    if isinstance(gains, str | PathLike):
        return _read_file(gains, options, Entry.gains)
    return to_gains(gains if isinstance(gains, Document) else _read_object(gains, options), options)


def read(path: str | PathLike[str], **reading: Any) -> Document:
    """Read the one network in a file. `reading` are the fields of `ReadOptions`, such as `gains="db", threshold=10`.

    How the file was read is in the document's `notes`. Doubts are logged as warnings too.
    """
    return _read_file(path, validated(ReadOptions, reading), Entry.document)


def read_all(path: str | PathLike[str], **reading: Any) -> Iterator[tuple[str, Document]]:
    """Yield each network in a file or a folder, after its place, which is for naming it in a message."""
    for entry in read_entries(Path(path).expanduser(), validated(ReadOptions, reading)):
        with located(entry.place):
            document = entry.document()
        yield entry.place, document


def from_gains(matrix: Any, labels: Sequence[str] | None = None, **cut: Any) -> Document:
    """Cut `matrix[destination, source]` by `threshold=` (dB over `noise=`) or `density=`. `gains="db"` is for dB.

    It may be an array, a tensor or a DataFrame. A DataFrame may also list measurements or positions.
    """
    options = _options(cut)
    return to_document(_labelled(_read_object(matrix, options), labels), options)


def from_positions(
    sources: ArrayLike, destinations: ArrayLike, labels: Sequence[str] | None = None, **cut: Any
) -> Document:
    """Cut the line-of-sight gains between positions, as `from_gains` does. They are in metres, unless `unit=` is given.

    A position is a row of x, y and perhaps the antenna's height, or a complex number.
    """
    from lcg_formats.networks.positions import Positions, read_positions

    options, ends = _options(cut), [as_array(points) for points in (sources, destinations)]
    ends = [np.column_stack([e.real.ravel(), e.imag.ravel()]) if np.iscomplexobj(e) else np.atleast_2d(e) for e in ends]
    gains = read_positions(Positions(ends[0], ends[1], options.unit or "m"), options)
    return to_document(_labelled(gains, labels), options)


def _read_object(thing: Any, reading: Reading) -> Found:
    from lcg_formats.objects import read_object  # A request needs none of the readers that this loads.

    found = read_object(thing, reading)
    _log(type(thing).__name__, found.notes)
    return found


def _options(given: Mapping[str, Any], needs_gains: bool = False) -> Reading:
    return Reading(**dict(validated(ReadOptions, given)), needs_gains=needs_gains)


def _labelled(found: Found, labels: Sequence[str] | None) -> Found:
    if labels is None:
        return found
    if len(labels) != (links := len(found.decibels) if isinstance(found, Gains) else found.network.messages):
        raise InputError(f"there are {len(labels)} labels for {links} links")
    return replace(found, labels=tuple(map(str, labels)))


def _read_file(path: str | PathLike[str], reading: ReadOptions, parse: Callable[[Entry], Parsed]) -> Parsed:
    entry, *more = read_entries(Path(path).expanduser(), reading)
    if more:
        raise InputError(f"{path} holds {len(more) + 1} networks, where one is needed")
    with located(entry.place):
        parsed = parse(entry)
    _log(entry.place, parsed.notes)
    return parsed


def _log(place: str, notes: Sequence[str]) -> None:
    for i, note in enumerate(notes):
        logger.log(logging.WARNING if i else logging.INFO, "%s: %s", printable(place), printable(note))
