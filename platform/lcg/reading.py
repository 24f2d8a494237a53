"""Networks for Python programs, with the choices that the command line's flags give."""

import logging
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lcg_core.errors import InputError, located, validated
from lcg_core.formats import Document, Reading, read_entries
from lcg_core.formats.topology import Matrix, matrix_document, positions_document
from lcg_core.gains import Cut
from lcg_core.wording import printable

logger = logging.getLogger("lcg")


def read(path: str | PathLike[str], **reading: Any) -> Document:
    """The one network in a file. `reading` are the fields of `Reading`, such as `gains="db", threshold=10`.

    How the file was read is in the document's `notes`. Doubts are logged as warnings too.
    """
    entry, *more = read_entries(Path(path).expanduser(), validated(Reading, reading))
    if more:
        raise InputError(f"{path} holds {len(more) + 1} networks, where one is needed")
    with located(entry.place):
        document = entry.document()
    for i, note in enumerate(document.notes):
        logger.log(logging.WARNING if i else logging.INFO, "%s: %s", printable(entry.place), printable(note))
    return document


def from_gains(matrix: Any, labels: Sequence[str] | None = None, **cut: Any) -> Document:
    """Cut `matrix[destination, source]` by `threshold=` (dB over `noise=`) or `density=`. `gains="db"` for dB."""
    values = matrix if hasattr(matrix, "tocsr") else np.asarray(matrix)
    names = _labels(labels, values.shape[0] if values.ndim else 0)
    return matrix_document(Matrix(values, names), validated(Reading, cut))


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
