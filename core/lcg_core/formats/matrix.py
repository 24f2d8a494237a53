"""A matrix in a table, with or without labels and a title."""

import re

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.table import Row, count_up, number
from lcg_core.formats.topology import Matrix

POSITION_COLUMNS = ("txx", "txy", "txz", "rxx", "rxy", "rxz")


def parse_matrix(rows: list[Row]) -> Matrix:
    """A topology is square, and that tells the numbers that label it from those that belong to it."""
    first = next((i for i, row in enumerate(rows) if _is_data(row, len(rows) == 1)), None)
    if first is None:
        raise InputError(f"line {rows[-1].line}: expected a row of numbers, not {rows[-1]}")
    header, body = rows[first - 1] if first else None, rows[first:]
    if _is_numbered_header(body):
        header, body = body[0], body[1:]
    heads = [row.cells[0] for row in body]
    labelled = 2 * sum(number(head) is None for head in heads) > len(body) or (
        len(body[-1].cells) == len(body) + 1 and len(set(heads)) == len(body) and (bool(header) or count_up(heads, 3))
    )
    width = len(body[0].cells) - labelled
    values = np.empty((len(body), width))
    for j, row in enumerate(body):
        if (entries := len(row.cells) - labelled) != width:
            raise InputError(f"line {row.line}: {entries} entries, where line {body[0].line} has {width}")
        values[j] = _numbers(row, labelled)
    columns = header.cells[-width:] if header and width <= len(header.cells) <= width + 1 else None
    return Matrix(values, _labels(heads if labelled else None), _labels(columns))


def parse_positions(rows: list[Row]) -> Matrix | None:
    """The positions under a header with tx_x, tx_y, rx_x and rx_y, in any order; None without such a header."""
    for i, header in enumerate(rows[:5]):
        names = [re.sub(r"[^a-z]|m\W*$", "", cell.lower()) for cell in header.cells]
        if {"txx", "txy", "rxx", "rxy"} <= set(names):
            wanted = [name for name in POSITION_COLUMNS if "z" not in name or {"txz", "rxz"} <= set(names)]
            for row in (body := rows[i + 1 :]):
                if len(row.cells) <= max(map(names.index, wanted)):
                    raise InputError(f"line {row.line}: {len(row.cells)} entries, where the header has {len(names)}")
            values = [_numbers(Row(row.line, [row.cells[names.index(name)] for name in wanted]), 0) for row in body]
            return Matrix(np.array(values), _labels(None if names[0] in wanted else [row.cells[0] for row in body]))
    return None


def _is_data(row: Row, alone: bool) -> bool:
    """A lone number is a title, unless it is all there is."""
    if len(row.cells) == 1:
        return alone and number(row.cells[0]) is not None
    return 2 * sum(number(cell) is not None for cell in row.cells[1:]) >= len(row.cells) - 1


def _is_numbered_header(body: list[Row]) -> bool:
    """Whether the first row names the columns, as pandas does by default, and the rest are a square."""
    (first, *rest), size = body, len(body) - 1
    if not rest or len(first.cells) < size or len(rest[-1].cells) not in (size, size + 1):
        return False
    names, heads = first.cells[-size:], [row.cells[0] for row in rest]
    if len(rest[-1].cells) == size:
        return len(first.cells) == size and count_up(names, 2)
    has_corner = len(first.cells) == size or number(first.cells[0]) is None
    words_beside = number(first.cells[0]) is None and all(number(head) is None for head in heads)
    if words_beside and first.cells[0] and len(first.cells) > size:
        return count_up(names, 3)
    if {*names, *heads} <= {"0", "1"}:  # More likely a topology with a damaged corner, unless the labels agree.
        return has_corner and names == heads
    return has_corner and (names == heads or count_up(names, 2))


def _labels(cells: list[str] | None) -> tuple[str, ...] | None:
    """Numbers from 0 say nothing that the messages' own do not."""
    return tuple(cells) if cells and cells != list(map(str, range(len(cells)))) else None


def _numbers(row: Row, skip: int) -> list[float]:
    known = {cell: number(cell) for cell in set(row.cells[skip:])}
    values = [value for cell in row.cells[skip:] if (value := known[cell]) is not None]
    if len(values) < len(row.cells) - skip:
        column, cell = next((i, c) for i, c in enumerate(row.cells, 1) if i > skip and known[c] is None)
        cause = f"{cell!r:.40} is not a number" if cell else "the cell is empty"
        raise InputError(f"line {row.line}, column {column}: {cause}")
    return values
