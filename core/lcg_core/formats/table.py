"""Text to rows of cells, as spreadsheets, MATLAB and `numpy.savetxt` write them."""

import csv
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from lcg_core.errors import InputError

DELIMITERS = "\t;|,"
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?|(?a:[+-]?inf|nan)", re.IGNORECASE)
QUOTED_ROW = re.compile(r'^(?![#%])(?:[^"\n]*+"[^"]{0,200}+")++[^"\n]*+$', re.MULTILINE)
ATTRIBUTES = re.compile(r"\{'[^{}\n]*\}(?=[ \t]*$)", re.MULTILINE)  # networkx's, after a pair
TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]

    def __str__(self) -> str:
        return f"{' '.join(self.cells)!r:.40}"


def read_rows(text: str) -> list[Row]:
    """Without comments, empty rows, or columns that are empty throughout."""
    lines = list(_lines(ATTRIBUTES.sub("{}", text) if "{'" in text else text))
    data = [line for _, line in lines[:200] if line.lstrip()[0] not in "#%"]
    if lines and (declared := re.fullmatch(r"sep=(.)", lines[0][1].strip(' "'))):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter(data)
    width = data[-1].count(delimiter) if data and delimiter else -1

    def is_comment(line: str) -> bool:
        """Not so a whole row that starts with a label such as #1, or with a spreadsheet's #N/A."""
        return line[0] in "#%" and not (line[1:2].isalnum() and delimiter and line.count(delimiter) == width)

    return tidy([Row(n, _cells(line, delimiter, n)) for n, line in lines if not is_comment(line.lstrip())])


def tidy(rows: list[Row]) -> list[Row]:
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InputError("there is no data in it")
    wide = [row for row in rows if sum(map(bool, row.cells)) > 1] or rows  # A title can stand in the margin.
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in wide)
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
        del row.cells[: min(margin, len(row.cells) - 1)]
    return rows


def number(cell: str) -> float | None:
    """A comma that survived splitting is a decimal comma."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else TRUTH.get(cell.lower())


def count_up(cells: list[str], least: int = 0) -> bool:
    """Whether there are at least `least` cells, which count up from 0 or from 1."""
    values = [number(cell) for cell in cells]
    return len(cells) >= least and any(values == list(range(start, start + len(cells))) for start in (0, 1))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their numbers. A line break inside a quoted cell becomes a space."""
    if '"' in text:  # The break moves to the end of its row, which keeps the later numbers right.
        text = QUOTED_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line and not line.isspace())


def _delimiter(lines: list[str]) -> str | None:
    """The first that most lines have, outside quotes. None stands for white space."""
    counts = Counter(mark for line in lines for mark in set(re.sub(r'"[^"]*"', "", line.strip())))
    common = [mark for mark in DELIMITERS if 2 * counts[mark] > len(lines)]
    if common == [","] and all(re.fullmatch(r"\s*(-?\d+,\d\S*\s+)+-?\d+,\d\S*\s*", line) for line in lines):
        return None  # Decimal commas between spaces
    return common[0] if common else None


def _cells(line: str, delimiter: str | None, number: int) -> list[str]:
    try:
        if '"' not in line:
            cells = line.split(delimiter)
        elif delimiter:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = shlex.split(line)
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {number}: {str(error).lower()}") from None
    return [cell.strip(" \t\xa0\u200b\ufeff") for cell in cells]
