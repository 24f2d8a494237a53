"""A matrix, from whichever format, as a network: a topology of 0 and 1, or gains to be cut."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lcg_core.channel import Floats
from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.document import Document, ReadOptions
from lcg_core.gains import POSITIONS_NOISE_DB, Cut, Gains, cut_gains, gains_between, in_decibels
from lcg_core.network import MAX_MESSAGES, Network


@dataclass(frozen=True)
class Matrix:
    """`values` are a NumPy array or SciPy sparse. `origin` names the variable or the sheet."""

    values: Any
    row_labels: tuple[str, ...] | None = None
    column_labels: tuple[str, ...] | None = None
    origin: str = ""


def read_matrix(matrix: Matrix, reading: ReadOptions) -> Document | Gains:
    values, rows, columns = matrix.values, matrix.row_labels, matrix.column_labels
    if values.ndim != 2 or 0 in values.shape or values.dtype.kind not in "biufc":
        raise InputError(f"expected a matrix of numbers, not an array of {values.dtype} with shape {values.shape}")
    if max(values.shape) > MAX_MESSAGES:
        raise TooLargeError(f"a network has up to {MAX_MESSAGES:,} messages, not {max(values.shape):,}")
    if reading.gains == "positions":
        if values.shape[1] not in (4, 6) or not isinstance(values, np.ndarray) or np.iscomplexobj(values):
            raise InputError("positions have the columns tx_x, tx_y, rx_x, rx_y, or those with z as well")
        sources, destinations = np.hsplit(values.astype(np.float64), 2)
        return positions_gains(sources, destinations, reading, rows)
    if (size := values.shape[0]) != values.shape[1]:
        raise InputError(
            f"the matrix is {size} × {values.shape[1]}: it must be square, as source i serves destination i. "
            "A JSON request can state other demands, and in a text file --format edges reads pairs"
        )
    notes = list(reading.unused("a matrix", "direction"))
    if rows and columns and rows != columns and sorted(rows) == sorted(set(columns)):
        position = {label: i for i, label in enumerate(columns)}
        values = values[:, [position[label] for label in rows]]
        notes.append("matched the columns to the rows by their labels")
    if not isinstance(values, np.ndarray):
        values = values.tocsr()
    values, labels = values.T if reading.transpose else values, rows or columns
    layout = "a row for each source" if reading.transpose else "a row for each destination"
    if not reading.transpose and (values != values.T).sum():
        layout += " (--transpose if they are sources)"
    shape = f"{f'{matrix.origin} ' if matrix.origin else ''}as {size} × {size}"
    entries = values if isinstance(values, np.ndarray) else values.data
    if not (reading.has_rule or reading.gains) and ((entries == 0) | (entries == 1)).all():
        if size > 1 and not values.diagonal().any():
            if reading.side_information:
                network = Network.from_arcs(size, np.column_stack(values.T.nonzero()))
                return Document(network, labels=labels, notes=(f"read {shape} adjacency matrix, {layout}", *notes))
            raise InputError(
                "demand [0, 0] has no link: the diagonal is zero. A topology has ones there, for the direct "
                "links; an adjacency matrix of conflicts needs them added"
            )
        network = Network.from_topology(values.real)
        return Document(network, labels=labels, notes=(f"read {shape} topology, {layout}", *notes))
    decibels, taken = in_decibels(values, reading.gains)
    return Gains(decibels, reading.noise or 0.0, labels, (f"read {shape} {taken}, {layout}", *notes))


def positions_gains(sources: Floats, destinations: Floats, cut: Cut, labels: tuple[str, ...] | None = None) -> Gains:
    noise = POSITIONS_NOISE_DB if cut.noise is None else cut.noise
    note = f"read as the positions of {len(sources)} links, in metres"
    return Gains(gains_between(sources, destinations), noise, labels, (note,), positions=(sources, destinations))


def to_document(found: Document | Gains, cut: Cut) -> Document:
    """Cut gains by the rule. A network needs no rule."""
    if isinstance(found, Document):
        return found
    network, (kept, *warnings) = cut_gains(found, cut)
    how, *doubts = found.notes or ("read as gains in dB",)
    return Document(network, found.fields, found.labels, (f"{how}; {kept}", *doubts, *warnings), found)


def to_gains(found: Document | Gains) -> Gains:
    """Refuse a network that has no gains."""
    if isinstance(found, Document):
        raise InputError("this says who hears whom, but not how strongly: gains or positions are needed", "gains_db")
    return found
