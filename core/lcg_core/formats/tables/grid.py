"""This finds the matrix in a table, among its title, its labels and any notes."""

from collections.abc import Sequence

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.networks.matrix import Matrix
from lcg_core.formats.tables.cells import UNEVEN, Cells, Row
from lcg_core.formats.tables.numbers import count_up, is_value, number, value, values_in, whole

LEAST_COUNTED = 3  # Fewer numbers than this count up by chance, as the 0 and 1 of a topology do.


def parse_grid(cells: Cells) -> Matrix:
    """A matrix is square, and that tells the numbers that label it from those that belong to it.

    Its entries are the cells from `start` up to `stop` in each row of the body.
    """
    above, body = _split_rows(cells.rows)
    stop = _end_of_numbers(body[1:] or body)
    if _is_numbered_header(body, stop):
        above, body = [*above, body[0]], body[1:]
    start = _start_of_numbers(body, stop)
    _check_lengths(body, start, stop)
    if not start and stop == len(body) + 1:
        start, stop = _numbered_side(body, max(above, key=lambda row: row.filled, default=None), stop)
    values = np.array([np.array(values_in(row, start, stop)) for row in body])

    width = max(len(row.cells) for row in body)
    labels = _row_labels(body, start, stop)
    header, names = _header(above, labels, start, stop, width)
    if not (labels or names) and len(body) > 1 and not body[0].cells[0] and np.isnan(values.diagonal()).all():
        raise InputError("the diagonal is blank, so an empty row may have been lost: fill it in, or label the rows")
    titles = [cell for row in (*cells.comments, *above) if row is not header for cell in row.cells if cell]
    doubts = ("ignored the text beside the matrix",) if width - (stop - start) > bool(labels) else ()
    caption = " ".join([body[0].cells[start], *titles])
    return Matrix(values, labels, names, cells.origin, caption, _corner(above, header, start, stop), doubts)


def _column(rows: Sequence[Row], k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in rows]


def _split_rows(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Return the rows above the numbers, and the rest. pandas prints its index's name on a line below its header."""
    first = next((i for i, row in enumerate(rows) if _is_data(row, len(rows) == 1)), None)
    if first is None:
        raise InputError(f"line {rows[-1].line}: expected a row of numbers, not {rows[-1]}")
    above, body = rows[:first], rows[first:]
    if len(body) > 2 and len(body[1].cells) == 1 and value(body[1].cells[0]) is None:
        return [*above, *body[:2]], body[2:]
    return above, body


def _is_data(row: Row, alone: bool) -> bool:
    """Say whether a row has at least as many numbers as words, its label apart. A lone number is a title."""
    if len(row.cells) == 1:
        return alone and is_value(row.cells[0])
    if is_value(row.cells[0]) and value(row.cells[1]) is not None:
        return True
    numbers = sum(map(is_value, row.cells[1:]))
    return numbers > 0 and numbers >= sum(value(cell) is None for cell in row.cells[1:])


def _is_text(cells: list[str]) -> bool:
    """Say whether a column holds words, and numbers only as the exception."""
    return any(value(cell) is None for cell in set(cells)) and (
        sum(value(cell) is None for cell in cells) > sum(map(is_value, cells))
    )


def _start_of_numbers(body: list[Row], stop: int) -> int:
    return next((k for k in range(stop) if not _is_text(_column(body, k))), 0)


def _end_of_numbers(body: list[Row]) -> int:
    """Return the place of the first column after the numbers: one of text, or one of blanks that makes no square."""
    width = sorted(len(row.cells) for row in body)[(len(body) - 1) // 2]
    if all(map(is_value, body[-1].cells[1:])):
        return width
    start = _start_of_numbers(body, width)
    for k in range(start, width):
        if _is_text(column := _column(body, k)) or (k > start + len(body) and not any(column)):
            return k
    return width


def _check_lengths(body: list[Row], start: int, stop: int) -> None:
    has_notes = _is_text(_column(body, stop))
    for row in body:
        if len(row.cells) < stop or (not has_notes and any(map(is_value, row.cells[stop:]))):
            entries = len(row.cells) - start
            raise InputError(f"line {row.line}: {entries} entries, where other lines have {stop - start}{UNEVEN}")


def _are_ids(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(whole(cell) is not None for cell in cells)


def _is_numbered_header(body: list[Row], stop: int) -> bool:
    """Say whether the first row names the columns by numbers, as pandas does by default, and the rest are a square."""
    top, rest = body[0].cells[:stop], body[1:]
    if not 0 < (size := len(rest)) <= len(top) or stop not in (size, size + 1):
        return False
    names, heads, corner = top[-size:], _column(rest, 0), "".join(top[:-size])
    if stop == size:
        has_fractions = any(whole(cell) is None for cell in rest[0].cells[:stop])
        return count_up(names, 2) or (
            size >= LEAST_COUNTED and _are_ids(names) and has_fractions and not _are_ids(heads)
        )
    if is_value(corner):  # MATLAB's users fill the corner with 0 or NaN.
        return names == heads and size >= LEAST_COUNTED and _are_ids(names) and number(corner) != 1
    if corner and _is_text(heads):
        return count_up(names, LEAST_COUNTED)
    if {*names, *heads} <= {"0", "1"}:  # This is more likely a topology with a damaged corner, unless the labels agree.
        return names == heads and count_up(names)
    return count_up(names, 2) or (sorted(names) == sorted(set(heads)))


def _numbered_side(body: list[Row], header: Row | None, stop: int) -> tuple[int, int]:
    """Where there is one column of numbers too many, find whether the first or the last labels the rows."""
    first, last = _column(body, 0), _column(body, stop - 1)
    named = header is not None and bool(header.cells[0]) and sorted(header.cells[: stop - 1]) == sorted(last)
    if _are_ids(last) and not _are_ids(first) and (named or count_up(last, LEAST_COUNTED)):
        return 0, stop - 1
    if count_up(first, LEAST_COUNTED) or (header and (_are_ids(first) or not header.cells[0])):
        return 1, stop
    return 0, stop


def _row_labels(body: list[Row], start: int, stop: int) -> tuple[str, ...] | None:
    """Take the first column beside the numbers that tells the rows apart, or else whatever stands before them."""
    columns = (_column(body, k) for k in (*range(start), stop))
    distinct = next((cells for cells in columns if all(cells) and len(set(cells)) == len(cells)), None)
    return tuple(distinct or _column(body, 0)) if distinct or start else None


def _header(
    above: list[Row], labels: tuple[str, ...] | None, start: int, stop: int, width: int
) -> tuple[Row | None, tuple[str, ...] | None]:
    """Return the row that names the columns, and its names: those that match the rows' labels, or the nearest.

    A header has a name over every column, or over all but the labels or the notes.
    """
    spans = ((start, width), (start, stop), (0, stop - start), (0, width - start))
    found = [
        (row, names)
        for row in reversed(above)
        for offset, length in spans
        if len(row.cells) == length and all(names := tuple(row.cells[offset : offset + stop - start]))
    ]
    matching = [(row, names) for row, names in found if labels and sorted(names) == sorted(labels)]
    return next(iter(matching + found), (None, None))


def _corner(above: list[Row], header: Row | None, start: int, stop: int) -> str:
    """Return the text that stands directly above the rows' labels."""
    if not header or not start:
        return ""
    if above[-1] is not header:
        return above[-1].cells[0]
    return header.cells[start - 1] if len(header.cells) >= stop else ""
