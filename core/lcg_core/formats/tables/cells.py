"""This splits text into rows of cells, as spreadsheets, MATLAB, R, pandas and Markdown write them."""

import csv
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lcg_core.errors import InputError

DELIMITERS = "\t;|,"
QUOTED_ROW = re.compile(r'^(?![#%])(?:[^"\n]*+"[^"]{0,200}+")++[^"\n]*+$', re.MULTILINE)
ATTRIBUTES = re.compile(r"\{'[^{}\n]*\}(?=[ \t]*$)", re.MULTILINE)  # networkx writes these after a pair.
FENCE = re.compile(r"[ \t]*(```|~~~)")
RULE = re.compile(r"(?=.*(?:--|==|\|:?-:?\|))[-=+|: ]+")  # This is the line under a Markdown table's header.
JSON_LINE = re.compile(r'\s*\{\s*".*\}\s*')
NUMERAL = re.compile(r"[-+−(]?[\d.][\d.,]*+\S*")
SAMPLED_LINES = 200  # The delimiter is chosen from this many.


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]

    def __str__(self) -> str:
        return f"{' '.join(self.cells).strip()!r:.40}"

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Cells:
    """`rows` leave out comments and empty rows. `comments` are those above the first row, split as a row is.

    `empty` are the lines that have delimiters and nothing else.
    """

    rows: list[Row]
    comments: tuple[Row, ...] = ()
    origin: str = ""
    empty: tuple[int, ...] = ()

    def with_empty(self, body: list[Row]) -> list[Row]:
        """Put back the empty rows of a table without labels, whose blanks are no link: they heard nothing."""
        above = self.rows[: len(self.rows) - len(body)]
        empty = [Row(line, [""] * len(body[0].cells)) for line in self.empty if not above or line > above[-1].line]
        return sorted(body + empty, key=lambda row: row.line)


def column_of(rows: Sequence[Row], k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in rows]


def usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest number of cells. Of two that are as common, take the one that makes a square."""
    counts = Counter(len(row.cells) for row in reversed(rows))
    return max(counts, key=lambda width: (counts[width], width == len(rows)))


def split_text(text: str, by_header: bool = False) -> Cells:
    """`by_header` takes the delimiter from the first row alone, for a table whose cells are lists."""
    lines = list(_lines(ATTRIBUTES.sub("{}", text) if "{'" in text else text))
    if "```" in text or "~~~" in text:
        lines = _fenced(lines)
    if lines and JSON_LINE.fullmatch(lines[0][1]):  # A testbed's trace describes its experiment there.
        del lines[0]
    if "--" in text or "==" in text or "|" in text:
        lines = [line for line in lines if not RULE.fullmatch(line[1])]
    data = [line for _, line in lines[:SAMPLED_LINES] if line.lstrip()[0] not in "#%"]
    if lines and (declared := re.fullmatch(r"sep=(.)", lines[0][1].strip(' "'))):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter(data[:1] if by_header else data)
    width = data[-1].count(delimiter) if data and delimiter else -1

    rows: list[Row] = []
    comments = []
    for number, line in lines:
        start = line.lstrip()
        # A whole row may start with a label such as #1, or with a spreadsheet's #N/A.
        if start[0] not in "#%" or (start[1:2].isalnum() and delimiter and line.count(delimiter) == width):
            rows.append(Row(number, _cells(line, delimiter, number)))
        elif not rows and (comment := start.lstrip("#% ").replace('"', "")):
            comments.append(Row(number, _cells(comment, delimiter, number)))
    return Cells(trimmed(rows), tuple(comments), empty=tuple(row.line for row in rows if not any(row.cells)))


def trimmed(rows: list[Row]) -> list[Row]:
    """Drop empty rows, and the columns on either side that are empty throughout."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InputError("there is no data in it")
    if all(row.cells[0] and row.cells[-1] for row in rows):
        return rows
    # A title can stand in the margin.
    wide = [row for row in rows if row.filled > 1 or NUMERAL.fullmatch(max(row.cells))] or rows
    spans = [_span(row) for row in wide]
    left, right = min(first for first, _ in spans), max(last for _, last in spans) + 1
    for row in rows:
        row.cells = kept if any(kept := row.cells[left:right]) else [max(row.cells)]
    return rows


def _span(row: Row) -> tuple[int, int]:
    filled = [i for i, cell in enumerate(row.cells) if cell]
    return filled[0], filled[-1]


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, with their numbers. A line break inside a quoted cell becomes a space."""
    if '"' in text:  # The break moves to the end of its row, which keeps the later numbers right.
        text = QUOTED_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line and not line.isspace())


def _fenced(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Keep the lines inside a Markdown fence, and turn the prose above it into comments."""
    fences = [i for i, (_, line) in enumerate(lines) if FENCE.match(line)]
    if not fences:
        return lines
    if len(fences) != 2:
        raise InputError(f"line {lines[fences[-1]][0]}: expected one block between two Markdown fences")
    return [(number, f"# {line}") for number, line in lines[: fences[0]]] + lines[fences[0] + 1 : fences[1]]


def _delimiter(lines: list[str]) -> str | None:
    """Return the first delimiter that most lines have, outside quotes. None stands for white space."""
    counts = Counter(mark for line in lines for mark in set(re.sub(r'"[^"]*"', "", line.strip(" "))))
    if counts["\t"] and 2 * sum("\t" in line.strip() for line in lines) <= len(lines) and counts.keys() & set(";|, "):
        del counts["\t"]  # These tabs only pad the lines.
    common = [mark for mark in DELIMITERS if 2 * counts[mark] > len(lines)]
    if common == [","] and all(re.fullmatch(r"\s*(-?\d+,\d\S*+\s++)+-?\d+,\d\S*+\s*", line) for line in lines):
        return None  # These are decimal commas between spaces.
    return common[0] if common else None


def _cells(line: str, delimiter: str | None, number: int) -> list[str]:
    if line.isascii() and '"' not in line and not (delimiter and (" " in line or "\t" in line.replace(delimiter, ""))):
        return line.split(delimiter)  # There is nothing to unquote or to strip.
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
