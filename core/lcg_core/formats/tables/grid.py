"""This finds the matrix in a table, among its title, its labels and any notes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from lcg_core.errors import InputError
from lcg_core.formats.document import Found, Reading
from lcg_core.formats.networks.conversion import to_document
from lcg_core.formats.networks.matrix import Matrix, read_matrix
from lcg_core.formats.tables.cells import Cells, Row, column_of, usual_width
from lcg_core.formats.tables.columns import check_no_totals
from lcg_core.formats.tables.fit import TELLING_ROWS, Fit, Match
from lcg_core.formats.tables.numbers import count_up, is_blank, is_text, is_value, number, value, values_in, whole

LEAST_COUNTED = 3  # Fewer numbers than this count up by chance, as the 0 and 1 of a topology do.
STARS = frozenset(["*", "\N{ASTERISK OPERATOR}", "\N{STAR OPERATOR}", "\N{BLACK STAR}", r"\*"])
FREE_ENTRIES = STARS | {"x", "X", "×", "?"}  # These others could as well mark a link, unless a flag says otherwise.


@dataclass(frozen=True)
class Grid:
    """A matrix's entries are the cells from `start` up to `stop` in each row of the `body`."""

    cells: Cells
    above: list[Row]
    body: list[Row]
    start: int
    stop: int

    @classmethod
    def of(cls, cells: Cells) -> Self:
        """A matrix is square, and that tells the numbers that label it from those that belong to it."""
        above, body = _split_rows(cells.rows)
        stop = _end_of_numbers(body)
        if _is_numbered_header(body, stop):
            above, body = [*above, body[0]], body[1:]
        start = _start_of_numbers(body, stop)
        if not start and stop == len(body) + 1:
            start, stop = _numbered_side(body, max(above, key=lambda row: row.filled, default=None), stop)
        if not start and len(body) != stop and any("" in row.cells[:stop] for row in body):
            body = cells.with_empty(body)
        return cls(cells, above, body, start, stop)

    def fit(self, reading: Reading) -> Fit:
        """Only a matrix of up to 3 × 3 could be a list of pairs too, so only there the values must bear it out."""
        size, labels = len(self.body), _row_labels(self.body, self.start, self.stop)
        if size != self.stop - self.start or any(len(row.cells) < self.stop for row in self.body):
            return Fit.POSSIBLE if self.start <= 1 or self.stop - self.start > 1 else Fit.NONE
        _, names = _header(self.above, labels, self.start, self.stop, max(len(row.cells) for row in self.body))
        if labels and sorted(labels) == sorted(names or ()):
            return Fit.CERTAIN if size > 2 or not all(map(is_value, labels)) else Fit.VALUES
        corner = [[number(cell) for cell in row.cells[self.start : self.stop][:9]] for row in self.body[:9]]
        is_binary = {entry for row in corner for entry in row} <= {0, 1}
        is_topology = is_binary and all(row[k] == 1 for k, row in enumerate(corner))
        if size > 2 and is_topology:
            return Fit.CERTAIN
        has_index = bool(self.above) and not self.above[-1].cells[0] and self.above[-1].filled == size - 1 > 1
        if size <= 3 and (self.start > 1 or (has_index and not labels) or (size == 1 and is_value((labels or "a")[0]))):
            return Fit.POSSIBLE
        ends = [cell for row in self.body for cell in row.cells[:2]]
        are_no_pairs = size > 1 and any(whole(c) is None and (self.start or value(c) is not None) for c in ends)
        if size > 3 - is_binary or is_topology or are_no_pairs or reading.expects_gains or reading.transpose:
            return Fit.VALUES
        return Fit.SHAPE if size == 3 else Fit.POSSIBLE

    def read(self, reading: Reading) -> Found:
        above, body, start, stop = self.above, self.body, self.start, self.stop
        if start == stop:
            raise InputError(f"line {body[0].line}: expected a row of numbers, not {body[0]}")
        _check_lengths(body, start, stop)
        if len(body) != stop - start:
            check_no_totals(body)
        values, doubts = values_in(body, range(start, stop))
        width, labels = max(len(row.cells) for row in body), _row_labels(body, start, stop)
        header, names = _header(above, labels, start, stop, width)
        titles = [cell for row in (*self.cells.comments, *above) if row is not header for cell in row.cells if cell]
        doubts += ("ignored the text beside the matrix",) * (width - (stop - start) > bool(labels))
        caption, corner = " ".join([body[0].cells[start], *titles]), _corner(above, header, start, stop)
        return read_matrix(Matrix(values, labels, names, self.cells.origin, caption, corner, doubts), reading)


def match_matrix(cells: Cells, reading: Reading) -> Match:
    if len(cells.rows) > len(cells.rows[-1].cells) + TELLING_ROWS:  # This is far from square.
        has_numbers = _is_data(cells.rows[-1], False) and is_value(cells.rows[-1].cells[1])
        return Match(Fit.POSSIBLE if has_numbers else Fit.NONE, lambda: Grid.of(cells).read(reading))
    try:
        grid = Grid.of(cells)
    except InputError:
        return Match(Fit.NONE, lambda: Grid.of(cells).read(reading))
    if held := _without_stars(grid, FREE_ENTRIES if reading.side_information else STARS):
        told = reading.model_copy(update={"side_information": True})
        return Match(Fit.CERTAIN, lambda: to_document(held.read(told), told))
    return Match(grid.fit(reading), lambda: grid.read(reading))


def _without_stars(grid: Grid, stars: frozenset[str]) -> Grid | None:
    """A fitting matrix has 1 for what a receiver wants, a star for what it holds, and 0. Make each star a 1."""
    if all(stars.isdisjoint(row.cells) for row in grid.body):
        return None
    for k, row in enumerate(grid.body):
        entries = row.cells[grid.start : grid.stop]
        if k >= len(entries) or number(entries.pop(k)) != 1 or any(number(cell) != 0 for cell in set(entries) - stars):
            return None
    start, stop = grid.start, grid.stop
    rows = [["1" if c in stars and start <= k < stop else c for k, c in enumerate(row.cells)] for row in grid.body]
    return replace(grid, body=[Row(row.line, own) for row, own in zip(grid.body, rows, strict=True)])


def _split_rows(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Return the rows above the numbers, and the rest. pandas prints its index's name on a line below its header."""
    first = next((i for i, row in enumerate(rows) if _is_data(row, len(rows) == 1)), None)
    if first is None:
        raise InputError(f"line {rows[-1].line}: expected a row of numbers, not {rows[-1]}")
    top, width, has_labels = first, len(rows[first].cells), value(rows[first].cells[0]) is None
    while top and len(cells := rows[top - 1].cells) == width > 1 and all(map(is_blank, cells[1:])):
        if has_labels and not cells[0]:  # This is a row of units.
            break
        top -= 1
    # Rows without a number are titles, unless they stand under a header or spell out that nothing was heard.
    is_under_header = top > 0 and rows[top - 1].filled >= max(2, width - 1)
    first = next((i for i in range(top, first) if is_under_header or rows[i].filled > 1), first)
    above, body = rows[:first], rows[first:]
    if len(body) > 2 and len(body[1].cells) == 1 and value(body[1].cells[0]) is None:
        return [*above, *body[:2]], body[2:]
    return above, body


def _is_data(row: Row, alone: bool) -> bool:
    """Say whether a row has at least as many numbers as different words, its label apart. A lone number is a title."""
    if len(row.cells) == 1:
        return alone and is_value(row.cells[0])
    words, numbers = {cell for cell in row.cells[1:] if value(cell) is None}, sum(map(is_value, row.cells[1:]))
    if is_value(row.cells[0]) and (value(row.cells[1]) is not None or len(words) == 1 < row.filled - 1):
        return True
    return numbers >= max(1, len(words))


def _start_of_numbers(body: list[Row], stop: int) -> int:
    return next((k for k in range(stop) if not is_text(column_of(body, k))), 0)


def _end_of_numbers(body: list[Row]) -> int:
    """Return the place of the first column after the numbers: one of text, or one of blanks that makes no square."""
    width = usual_width(body)
    if all(map(is_value, body[-1].cells[1:])):
        return width
    start = _start_of_numbers(body, width)
    for k in range(start, width):
        if is_text(column := column_of(body, k)) or (k > start + len(body) and not any(column)):
            return k
    return width


def _check_lengths(body: list[Row], start: int, stop: int) -> None:
    has_notes = is_text(column_of(body, stop))
    for row in body:
        if len(row.cells) < stop or (not has_notes and any(map(is_value, row.cells[stop:]))):
            entries = len(row.cells) - start
            raise InputError(f"line {row.line}: {entries} entries, where other lines have {stop - start}")


def _are_ids(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(whole(cell) is not None for cell in cells)


def _is_numbered_header(body: list[Row], stop: int) -> bool:
    """Say whether the first row names the columns by numbers, as pandas does by default, and the rest are a square."""
    top, rest = body[0].cells[:stop], body[1:]
    if not 0 < (size := len(rest)) <= len(top) or stop not in (size, size + 1):
        return False
    names, heads, corner = top[-size:], column_of(rest, 0), "".join(top[:-size])
    if stop == size:
        has_fractions = any(whole(cell) is None for cell in rest[0].cells[:stop])
        return count_up(names, 2) or (
            size >= LEAST_COUNTED and _are_ids(names) and has_fractions and not _are_ids(heads)
        )
    if is_value(corner):  # MATLAB's users fill the corner with 0 or NaN.
        return names == heads and size >= LEAST_COUNTED and _are_ids(names) and number(corner) != 1
    if corner and is_text(heads):
        return count_up(names, LEAST_COUNTED)
    if {*names, *heads} <= {"0", "1"}:  # This is more likely a topology with a damaged corner, unless the labels agree.
        return names == heads and count_up(names)
    return count_up(names, 2) or (sorted(names) == sorted(set(heads)))


def _numbered_side(body: list[Row], header: Row | None, stop: int) -> tuple[int, int]:
    """Where there is one column of numbers too many, find whether the first or the last labels the rows."""
    first, last = column_of(body, 0), column_of(body, stop - 1)
    named = header is not None and bool(header.cells[0]) and sorted(header.cells[: stop - 1]) == sorted(last)
    if _are_ids(last) and not _are_ids(first) and (named or count_up(last, LEAST_COUNTED)):
        return 0, stop - 1
    if count_up(first, LEAST_COUNTED) or (header and (_are_ids(first) or not header.cells[0])):
        return 1, stop
    return 0, stop


def _row_labels(body: list[Row], start: int, stop: int) -> tuple[str, ...] | None:
    """Take the first column beside the numbers that tells the rows apart, or else whatever stands before them."""
    columns = (column_of(body, k) for k in (*range(start), stop))
    distinct = next((cells for cells in columns if all(cells) and len(set(cells)) == len(cells)), None)
    return tuple(distinct or column_of(body, 0)) if distinct or start else None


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
