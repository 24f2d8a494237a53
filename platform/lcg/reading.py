"""The one way in for a network, whether it is a file, an upload, a request or an object in memory.

Each becomes a `Document`: the network, with its labels, its options and notes on how it was read. A file first becomes
an `Entry` for each network in it, so that a fault in one costs the others nothing.
"""

import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lcg_core.errors import InputError, located, validated
from lcg_core.formats.document import Document, ReadOptions
from lcg_core.formats.entry import Entry
from lcg_core.formats.files import entries_in, files_in, read_entries
from lcg_core.formats.requests import request_document, request_gains
from lcg_core.formats.topology import Matrix, positions_gains, read_matrix, to_document, to_gains
from lcg_core.gains import Cut, Gains
from lcg_core.network import Network
from lcg_core.wording import printable

__all__ = [
    "Document",
    "Entry",
    "Gains",
    "ReadOptions",
    "as_document",
    "as_gains",
    "entries_in",
    "files_in",
    "from_gains",
    "from_positions",
    "read",
    "read_all",
    "read_entries",
    "request_document",
    "request_gains",
]

logger = logging.getLogger("lcg")


def as_document(network: Any) -> Document:
    """Take in a request, a path, a networkx graph, a topology matrix, a `Network` or a `Document`."""
    if isinstance(network, Document):
        return network
    if isinstance(network, Network):
        return Document(network)
    if isinstance(network, Mapping):
        return request_document(network)
    if isinstance(network, str | PathLike):
        return read(network)
    if (networkx := sys.modules.get("networkx")) and isinstance(network, networkx.Graph):
        numbered = set(network) == set(range(len(network)))
        return Document(Network.from_networkx(network), labels=None if numbered else tuple(map(str, network)))
    if hasattr(network, "shape") or isinstance(network, list):
        return Document(Network.from_topology(network))
    raise InputError(f"a network is a request, a path, a networkx graph or a matrix, not {type(network).__name__}")


def as_gains(gains: Any, /, **reading: Any) -> Gains:
    """Take in a request with `gains_db`, a path, a matrix of gains, or a `Document` that was cut from gains.

    No threshold or density is needed. `reading` are the fields of `ReadOptions`, such as `gains="db", noise=-100`.
    """
    options = validated(ReadOptions, reading)
    if isinstance(gains, Document) and gains.gains:
        gains = gains.gains
    if isinstance(gains, Gains):
        return gains if options.noise is None else replace(gains, noise_db=options.noise)
    if isinstance(gains, Mapping):
        return request_gains(gains, options)
    if isinstance(gains, str | PathLike):
        entry = _only_entry(gains, options)
        with located(entry.place):
            found = entry.gains()
        _log(entry.place, found.notes)
        return found
    if isinstance(gains, Document):
        return to_gains(gains)
    return to_gains(read_matrix(Matrix(gains if hasattr(gains, "tocsr") else np.asarray(gains)), options))


def read(path: str | PathLike[str], **reading: Any) -> Document:
    """Read the one network in a file. `reading` are the fields of `ReadOptions`, such as `gains="db", threshold=10`.

    How the file was read is in the document's `notes`. Doubts are logged as warnings too.
    """
    entry = _only_entry(path, validated(ReadOptions, reading))
    with located(entry.place):
        document = entry.document()
    _log(entry.place, document.notes)
    return document


def read_all(path: str | PathLike[str], **reading: Any) -> Iterator[tuple[str, Document]]:
    """Yield each network in a file or a folder, after its place, which is for naming it in a message."""
    for entry in read_entries(Path(path).expanduser(), validated(ReadOptions, reading)):
        with located(entry.place):
            document = entry.document()
        yield entry.place, document


def from_gains(matrix: Any, labels: Sequence[str] | None = None, **cut: Any) -> Document:
    """Cut `matrix[destination, source]` by `threshold=` (dB over `noise=`) or `density=`. `gains="db"` for dB."""
    values = matrix if hasattr(matrix, "tocsr") else np.asarray(matrix)
    names = _labels(labels, values.shape[0] if values.ndim else 0)
    options = validated(ReadOptions, cut)
    return to_document(read_matrix(Matrix(values, names), options), options)


def from_positions(
    sources: ArrayLike, destinations: ArrayLike, labels: Sequence[str] | None = None, **cut: Any
) -> Document:
    """Cut the line-of-sight gains between positions in metres, as `from_gains` does."""
    ends = [np.atleast_2d(np.asarray(points, dtype=np.float64)) for points in (sources, destinations)]
    rule = validated(Cut, cut)
    return to_document(positions_gains(ends[0], ends[1], rule, _labels(labels, len(ends[0]))), rule)


def _labels(labels: Sequence[str] | None, links: int) -> tuple[str, ...] | None:
    if labels is not None and len(labels) != links:
        raise InputError(f"there are {len(labels)} labels for {links} links")
    return None if labels is None else tuple(map(str, labels))


def _only_entry(path: str | PathLike[str], reading: ReadOptions) -> Entry:
    entry, *more = read_entries(Path(path).expanduser(), reading)
    if more:
        raise InputError(f"{path} holds {len(more) + 1} networks, where one is needed")
    return entry


def _log(place: str, notes: Sequence[str]) -> None:
    for i, note in enumerate(notes):
        logger.log(logging.WARNING if i else logging.INFO, "%s: %s", printable(place), printable(note))
