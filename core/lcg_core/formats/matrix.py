"""A topology matrix in a table, with or without labels and a title."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Reading
from lcg_core.formats.table import Row, number
from lcg_core.network import Network


@dataclass(frozen=True)
class Matrix:
    values: NDArray[np.float64]
    row_labels: tuple[str, ...] | None = None
    column_labels: tuple[str, ...] | None = None


def parse_matrix(rows: list[Row]) -> Matrix:
    """The matrix is square, and that tells numbers that label it from numbers that belong to it."""
    first = next((i for i, row in enumerate(rows) if _is_data(row, len(rows) == i + 1)), None)
    if first is None:
        raise InputError(
            f"line {rows[-1].line}: expected a row of numbers, not {' '.join(rows[-1].cells)!r:.40}"
        )
    header, body = rows[first - 1] if first else None, rows[first:]
    labelled = all(number(row.cells[0]) is None for row in body[1:] or body)
    if (
        _counts(body[0].cells[not body[0].cells[0] :])
        and len(body[0].cells) > 1
        and _has_spare_row(body, labelled)
    ):
        header, body = body[0], body[1:]
    labelled |= (
        len(body[-1].cells) == len(body) + 1
        and _counts([row.cells[0] for row in body])
        and bool(header or len(body) > 2)
    )
    width = len(body[0].cells) - labelled
    values = np.empty((len(body), width))
    for j, row in enumerate(body):
        if len(row.cells) - labelled != width:
            raise InputError(
                f"line {row.line}: {len(row.cells) - labelled} entries, where line {body[0].line} has {width}"
            )
        values[j] = _numbers(row, labelled)
    columns = tuple(header.cells[-width:]) if header and width <= len(header.cells) <= width + 1 else None
    return Matrix(values, tuple(row.cells[0] for row in body) if labelled else None, columns)


def matrix_document(matrix: Matrix, reading: Reading) -> Document:
    values, rows, columns = matrix.values, matrix.row_labels, matrix.column_labels
    if values.shape[0] != values.shape[1]:
        raise InputError(
            f"the matrix is {values.shape[0]} × {values.shape[1]}: in a file it must be square, "
            "as source i serves destination i. A JSON request can state other demands"
        )
    if rows and columns and rows != columns and sorted(rows) == sorted(set(columns)):
        position = {label: i for i, label in enumerate(columns)}
        values = values[:, [position[label] for label in rows]]
    network = Network.from_topology(values.T if reading.transpose else values)
    kinds = ("source", "destination") if reading.transpose else ("destination", "source")
    notes = [
        f"read as a {len(values)} × {len(values)} topology: a row for each {kinds[0]}, a column for each {kinds[1]}"
    ]
    if not reading.transpose and (values != values.T).any():
        notes[0] += " (--transpose swaps them)"
    labels = rows or columns
    return Document(
        network, labels=None if not labels or _counts(list(labels), 0) else labels, notes=tuple(notes)
    )


def _is_data(row: Row, last: bool) -> bool:
    """A lone number is a title, unless it is all there is."""
    if len(row.cells) == 1:
        return last and number(row.cells[0]) is not None
    return 2 * sum(number(cell) is not None for cell in row.cells[1:]) >= len(row.cells) - 1


def _has_spare_row(body: list[Row], labelled: bool) -> bool:
    """Whether the rows after the first make a square on their own."""
    width = len(body[-1].cells)
    indexed = _counts([row.cells[0] for row in body[1:]]) and (
        not body[0].cells[0] or len(body[0].cells) < width
    )
    return len(body) > 1 and len(body) - 1 == width - (labelled or indexed)


def _counts(cells: list[str], *starts: int) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return any(cells == [str(start + i) for i in range(len(cells))] for start in starts or (0, 1))


def _numbers(row: Row, skip: int) -> list[float]:
    known = {cell: number(cell) for cell in set(row.cells[skip:])}
    values = [value for cell in row.cells[skip:] if (value := known[cell]) is not None]
    if len(values) < len(row.cells) - skip:
        column, cell = next((i, c) for i, c in enumerate(row.cells, 1) if i > skip and known[c] is None)
        raise InputError(
            f"line {row.line}, column {column}: "
            + (f"{cell!r:.40} is not a number" if cell else "the cell is empty")
        )
    return values
