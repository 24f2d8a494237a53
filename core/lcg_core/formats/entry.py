"""One network's content, and the reader that it goes to."""

from dataclasses import dataclass, replace
from typing import Any

from lcg_core.collector import no_full_collections
from lcg_core.formats import arrays
from lcg_core.formats.dimacs import read_dimacs
from lcg_core.formats.document import GAINS_FLAGS, MAX_BYTES, NO_OPTIONS, Document, FormatName, ReadOptions
from lcg_core.formats.edges import looks_like_pairs, read_edges
from lcg_core.formats.graphs import is_node_link, read_graphml, read_node_link
from lcg_core.formats.matrix import parse_matrix, parse_positions
from lcg_core.formats.requests import parse_request, read_request
from lcg_core.formats.sheet import read_sheet
from lcg_core.formats.side_information import complemented
from lcg_core.formats.table import Row, read_rows
from lcg_core.formats.topology import read_matrix, to_document, to_gains
from lcg_core.gains import Gains
from lcg_core.network import MAX_ARCS


@dataclass(frozen=True)
class Entry:
    """It is not yet parsed: a fault in it costs no other entry, and any worker can parse it.

    A `format` of None is a table of text, whose shape tells a matrix from a list of pairs.
    """

    place: str
    content: str | bytes
    format: FormatName | None
    reading: ReadOptions = NO_OPTIONS
    suffix: str = ""
    most_bytes: int = MAX_BYTES
    notes: tuple[str, ...] = ()

    def document(self, most_arcs: int = MAX_ARCS) -> Document:
        document = to_document(self._parsed(most_arcs), self.reading)
        if self.reading.side_information and not document.side_information:
            document = complemented(document, most_arcs)
        return replace(document, notes=document.notes + self.notes) if self.notes else document

    def gains(self) -> Gains:
        """Read the entry's gains, with no rule to cut them by."""
        gains = to_gains(self._parsed(MAX_ARCS))
        return replace(gains, notes=gains.notes + self.notes)

    def _parsed(self, most_arcs: int) -> Document | Gains:
        content, reading = self.content, self.reading
        if isinstance(content, bytes):
            return self._binary(content)
        if self.format in ("json", "jsonl"):
            fields = parse_request(content)
            return read_node_link(fields, reading) if is_node_link(fields) else _request(fields, reading, most_arcs)
        if self.format == "dimacs":
            return read_dimacs(content, reading, self.suffix == ".col")
        if self.format == "graphml":
            return read_graphml(content, reading)
        if self.format == "mtx":
            return read_matrix(arrays.read_mtx(content, self.most_bytes), reading)
        with no_full_collections():  # Walking the rows again and again makes a long table slower than linear.
            return self._table(read_rows(content))

    def _binary(self, data: bytes) -> Document | Gains:
        variable = self.reading.variable
        if self.format == "xlsx":
            rows, title = read_sheet(data, variable, self.most_bytes)
            return self._table(rows, f"sheet {title!r}")
        if self.format == "npy":
            return read_matrix(arrays.read_npy(data), self.reading)
        read = arrays.read_mat if self.format == "mat" else arrays.read_npz
        return read_matrix(read(data, variable, self.most_bytes), self.reading)

    def _table(self, rows: list[Row], origin: str = "") -> Document | Gains:
        reading = self.reading
        if positions := parse_positions(rows):
            return read_matrix(positions, reading.model_copy(update={"gains": "positions"}))
        of_gains = reading.has_rule or reading.gains or reading.transpose
        if (
            reading.format == "edges"
            or self.format == "edges"
            or (not (reading.format == "matrix" or of_gains) and looks_like_pairs(rows))
        ):
            return read_edges(rows, reading)
        return read_matrix(replace(parse_matrix(rows), origin=origin), reading)


def _request(fields: Any, reading: ReadOptions, most_arcs: int) -> Document | Gains:
    if isinstance(document := read_request(fields, reading, most_arcs), Gains):
        return document
    unused = reading.unused("a request", "direction", "transpose", *GAINS_FLAGS)
    return replace(document, notes=unused) if unused else document
