"""The one way in for a network, whether it is a file, an upload, a request or an object in memory.

Each becomes a `Document`: the network, with its labels, its options and notes on how it was read. A file first becomes
an `Entry` for each network in it, so that a fault in one costs the others nothing.
"""

import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lcg_core.errors import InputError, located, validated
from lcg_core.formats.document import Document, ReadOptions
from lcg_core.formats.entry import Entry
from lcg_core.formats.files import entries_in, files_in, read_entries
from lcg_core.formats.requests import request_document
from lcg_core.formats.topology import Matrix, matrix_document, positions_document
from lcg_core.gains import Cut
from lcg_core.network import Network
from lcg_core.wording import printable

__all__ = [
    "Document",
    "Entry",
    "ReadOptions",
    "as_document",
    "entries_in",
    "files_in",
    "from_gains",
    "from_positions",
    "read",
    "read_all",
    "read_entries",
    "request_document",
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


def read(path: str | PathLike[str], **reading: Any) -> Document:
    """Read the one network in a file. `reading` are the fields of `ReadOptions`, such as `gains="db", threshold=10`.

    How the file was read is in the document's `notes`. Doubts are logged as warnings too.
    """
    entry, *more = read_entries(Path(path).expanduser(), validated(ReadOptions, reading))
    if more:
        raise InputError(f"{path} holds {len(more) + 1} networks, where one is needed")
    with located(entry.place):
        document = entry.document()
    for i, note in enumerate(document.notes):
        logger.log(logging.WARNING if i else logging.INFO, "%s: %s", printable(entry.place), printable(note))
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
    return matrix_document(Matrix(values, names), validated(ReadOptions, cut))


def from_positions(
    sources: ArrayLike, destinations: ArrayLike, labels: Sequence[str] | None = None, **cut: Any
) -> Document:
    """Cut the line-of-sight gains between positions in metres, as `from_gains` does."""
    ends = [np.atleast_2d(np.asarray(points, dtype=np.float64)) for points in (sources, destinations)]
    return positions_document(ends[0], ends[1], validated(Cut, cut), _labels(labels, len(ends[0])))


def _labels(labels: Sequence[str] | None, links: int) -> tuple[str, ...] | None:
    if labels is not None and len(labels) != links:
        raise InputError(f"there are {len(labels)} labels for {links} links")
    return None if labels is None else tuple(map(str, labels))
