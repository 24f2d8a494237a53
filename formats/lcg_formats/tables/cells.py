"""This splits text into rows of cells, as spreadsheets, MATLAB, R, pandas and Markdown write them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from sys import intern
from unicodedata import normalize

from lcg_core.errors import InputError
from lcg_formats.document import Reading
from lcg_formats.numbers import is_value
from lcg_formats.questions import question

DELIMITERS = "\t;|,"
ATTRIBUTES = re.compile(r"\{'[^{}\n]*\}(?=[ \t]*$)", re.MULTILINE)  # networkx writes these after a pair.
FENCED = re.compile(r"^[ \t]*```.*((?s:.*?))^[ \t]*```", re.MULTILINE)
# These are the line under a Markdown table's header, Excel's hint, and the JSON that describes a testbed's trace.
NO_ROW = re.compile(r'(?=.*(?:--|==|\|:?-:?\|))[-=+|: ]+|"?sep=.\W*|\s*\{\s*".*\}\s*')
DECIMAL_COMMAS = re.compile(r"\s*(-?\d+,\d\S*+\s++)+-?\d+,\d\S*+\s*")
SAMPLED_LINES = 200  # The delimiter is chosen from this many.
PADDING = " \t\xa0\u200b\ufeff"

# A mark in front of three digits could be either a decimal mark or one between thousands. Any other shows which it is.
THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")
GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,' \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
DECIMAL = re.compile(r"[-+−]?\d*([.,])\d+(?:[eE][-+]?\d+)?")

Line = tuple[int, str]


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
    rows: list[Row]  # These leave out comments and empty rows.
    comments: tuple[Row, ...] = ()  # Those above the first row, split as a row is
    origin: str = ""  # A workbook's sheet
    empty: tuple[int, ...] = ()  # The lines that have delimiters and nothing else


def column_of(rows: Sequence[Row], k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in rows]


def usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest number of cells. Of two that are as common, take the one that makes a square."""
    counts = Counter(len(row.cells) for row in reversed(rows))
    return max(counts, key=lambda width: (counts[width], width == len(rows)))


def split_text(text: str, by_header: bool = False) -> Cells:
    """`by_header` takes the delimiter from the first row alone, for a table whose cells are lists."""
    if block := FENCED.search(text):  # The prose above a block of Markdown becomes comments.
        text = "# " + text[: block.start()].replace("\n", "\n# ") + block[1]
    numbered = enumerate(ATTRIBUTES.sub("{}", normalize("NFC", text)).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip() and not NO_ROW.fullmatch(line)]
    data = [line for _, line in lines[:SAMPLED_LINES] if line.lstrip()[0] not in "#%"]
    delimiter = _delimiter(data[:1] if by_header else data)
    marks = data[-1].count(delimiter) if data and delimiter != " " else -1

    kept, comments = list[Line](), list[Row]()
    for number, line in lines:
        start = line.lstrip()
        # A whole row may start with a label such as #1, or with a spreadsheet's #N/A.
        if start[0] not in "#%" or (start[1:2].strip() and line.count(delimiter) == marks):
            kept.append((number, line))
        elif not kept and (comment := start.lstrip("#% ").replace('"', "").strip()):
            comments += _split([(number, comment)], delimiter)
    rows = list(_split(kept, delimiter))
    return Cells(trimmed(rows), tuple(comments), empty=tuple(row.line for row in rows if not any(row.cells)))


def trimmed(rows: list[Row]) -> list[Row]:
    """Drop empty rows, and the columns on either side that are empty throughout. A title can stand in that margin."""
    if not (rows := [row for row in rows if any(row.cells)]):
        raise InputError("there is no data in it")
    wide = [row for row in rows if row.filled > 1 or is_value(max(row.cells))] or rows
    used = {k for row in wide for k, cell in enumerate(row.cells) if cell}
    left, right = min(used), max(used) + 1
    return [Row(row.line, kept if any(kept := row.cells[left:right]) else [max(row.cells)]) for row in rows]


def drop_thousands_marks(rows: list[Row], reading: Reading) -> None:
    """Turn `1,200` into 1200 if the table's other numbers have decimal points, and likewise `1.200` beside commas."""
    grouped = {cell: found for row in rows for cell in row.cells if (found := GROUPED.fullmatch(cell))}
    if not grouped:
        return
    plain = {cell for row in rows for cell in row.cells if not THOUSANDS.fullmatch(cell)}
    marks = {found[1] for found in map(DECIMAL.fullmatch, plain) if found} | {found[2] for found in grouped.values()}
    marks = {"." if reading.decimal == "point" else ","} if reading.decimal else marks - {None}
    if len(marks) != 1 and (doubtful := [c for c in grouped if THOUSANDS.fullmatch(c) and ("," in c or marks)]):
        cell, line = doubtful[0], next(row.line for row in rows if doubtful[0] in row.cells)
        answers = {"--decimal point": "a comma groups thousands", "--decimal comma": "a comma starts the decimals"}
        raise question(f"line {line}: {cell!r} could be about 1,000 times larger or smaller", answers)
    for row in rows:
        for k, cell in enumerate(row.cells):
            if (found := grouped.get(cell)) and found[1] not in (marks or "."):
                row.cells[k] = cell.replace(found[1], "")


def _delimiter(lines: list[str]) -> str:
    """Return the first delimiter that most lines have, outside quotes. A space stands for any white space."""
    counts = Counter(mark for line in lines for mark in set(re.sub(r'"[^"]*"', "", line.strip(" "))))
    if counts["\t"] and 2 * sum("\t" in line.strip() for line in lines) <= len(lines) and counts.keys() & set(";|, "):
        del counts["\t"]  # These tabs only pad the lines.
    common = [mark for mark in DELIMITERS if 2 * counts[mark] > len(lines)]
    return " " if not common or (common == [","] and all(map(DECIMAL_COMMAS.fullmatch, lines))) else common[0]


def _split(lines: list[Line], delimiter: str) -> Iterator[Row]:
    """A line break inside a quoted cell becomes a space. An open quote would swallow the empty line at the end."""
    texts = [" ".join(line.split()) if delimiter == " " else line for _, line in lines]
    reader, at = csv.reader([*(f"{text}\n" for text in texts), ""], delimiter=delimiter, skipinitialspace=True), 0
    try:
        while at < len(lines):
            yield Row(lines[at][0], [intern(cell.replace("\n", " ").strip(PADDING)) for cell in next(reader)])
            if reader.line_num > len(lines):
                raise csv.Error("a quote is not closed")
            at = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {lines[at][0]}: {error}") from None
