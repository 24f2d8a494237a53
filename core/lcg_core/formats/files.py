"""From a path to its networks, whatever the format."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lcg_core.errors import InputError, located
from lcg_core.formats.dimacs import read_dimacs
from lcg_core.formats.document import Document, FormatName, Reading
from lcg_core.formats.edges import is_header, read_edges
from lcg_core.formats.jsonl import parse_json, request_document
from lcg_core.formats.matrix import matrix_document, parse_matrix
from lcg_core.formats.table import Row, number, read_rows
from lcg_core.formats.text import decode
from lcg_core.network import Network

AS_IT_SAYS = Reading()

BY_SUFFIX: dict[str, FormatName] = {
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".col": "dimacs",
    ".dimacs": "dimacs",
    ".edges": "edges",
    ".edgelist": "edges",
}


@dataclass(frozen=True)
class Entry:
    """One network's text, not yet parsed: a fault in it costs no other entry, and any worker can parse it."""

    place: str
    text: str
    format: FormatName | None
    reading: Reading = AS_IT_SAYS
    suffix: str = ""

    def document(self) -> Document:
        if self.format in ("json", "jsonl"):
            return request_document(parse_json(self.text))
        if self.format == "dimacs":
            return read_dimacs(self.text, self.reading, self.suffix == ".col")
        rows = read_rows(self.text)
        if self.format == "edges" or (self.format is None and _looks_like_pairs(rows)):
            return read_edges(rows, self.reading)
        return matrix_document(parse_matrix(rows), self.reading)


def read_entries(path: Path, reading: Reading = AS_IT_SAYS) -> Iterator[Entry]:
    """An entry for each line of a JSONL file, and one for any other file. `-` is standard input."""
    place, suffix = "stdin" if str(path) == "-" else str(path), path.suffix.lower()
    with located(place):
        text = decode(sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes())
    format_ = reading.format or BY_SUFFIX.get(suffix) or _by_content(text)
    if format_ == "json" and not reading.format and re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):
        format_ = "jsonl"
    if format_ != "jsonl":
        yield Entry(place, text, format_, reading, suffix)
        return
    for line_number, line in enumerate(text.split("\n"), 1):
        if line and not line.isspace():
            yield Entry(f"{place}, line {line_number}", line.lstrip("\ufeff"), "jsonl")


def read_networks(path: Path, reading: Reading = AS_IT_SAYS) -> list[Network]:
    networks = []
    for entry in read_entries(path, reading):
        with located(entry.place):
            networks.append(entry.document().network)
    return networks


def _by_content(text: str) -> FormatName | None:
    """None for a table, which its shape decides."""
    if re.match(r"\s*[{\[]", text):
        return "json"
    return (
        "dimacs" if re.search(r"^[ \t]*(p[ \t]+\w+|e)[ \t]+\d+[ \t]+\d+[ \t]*$", text, re.M | re.I) else None
    )


def _looks_like_pairs(rows: list[Row]) -> bool:
    """Rows of two cells are pairs, unless they make a 2 × 2 topology. So are pairs with a weight."""
    last = rows[-1].cells
    if (
        any(is_header(row) for row in rows[:5])
        and len(last) <= 3
        and (len(last) < 3 or number(last[0]) is not None)
    ):
        return True
    values = [[number(cell) for cell in row.cells] for row in rows[-3:]]
    data = [row for row in values if len(row) > 1 and None not in row[1:]]
    if len(last) == 2:
        two_by_two = len(data) == 2 and all(len(row) == 2 and set(row) <= {0, 1} for row in data)
        return not (two_by_two and data[0][0] == data[1][1] == 1) and values[-1] != [None, 1]
    if len(last) > 2 and last[2].startswith("{"):
        return True
    if (
        len(last) == 3
        and None not in values[-1][:2]
        and len(data) == 3
        and len(rows) > 3
        and number(rows[-4].cells[-1]) is not None
    ):
        binary = all(cell in ("0", "1") for row in rows[-3:] for cell in row.cells)
        return not binary
    if len(last) == 3 and values[-1][:2] == [None, None]:
        return True
    if len(last) == 1 and len(rows) > 1:
        raise InputError(f"line {rows[-1].line}: expected a pair or a row of a matrix, not {last[0]!r:.40}")
    return False
