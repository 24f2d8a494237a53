"""One network's content, and the reader that it goes to."""

from dataclasses import dataclass, replace
from typing import Any

from lcg_core.collector import no_full_collections
from lcg_core.formats import arrays
from lcg_core.formats.dimacs import read_dimacs
from lcg_core.formats.document import GAINS_FLAGS, MAX_BYTES, Document, FormatName, ReadOptions
from lcg_core.formats.edges import looks_like_pairs, read_edges
from lcg_core.formats.graphs import is_node_link, read_graphml, read_node_link
from lcg_core.formats.matrix import parse_matrix, parse_positions
from lcg_core.formats.requests import parse_request, request_document
from lcg_core.formats.sheet import read_sheet
from lcg_core.formats.table import Row, read_rows
from lcg_core.formats.topology import matrix_document
from lcg_core.network import MAX_ARCS

NO_OPTIONS = ReadOptions()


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
        document = self._parsed(most_arcs)
        return replace(document, notes=document.notes + self.notes) if self.notes else document

    def _parsed(self, most_arcs: int) -> Document:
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
            return matrix_document(arrays.read_mtx(content, self.most_bytes), reading)
        with no_full_collections():  # Walking the rows again and again makes a long table slower than linear.
            return self._table(read_rows(content))

    def _binary(self, data: bytes) -> Document:
        variable = self.reading.variable
        if self.format == "xlsx":
            rows, title = read_sheet(data, variable, self.most_bytes)
            return self._table(rows, f"sheet {title!r}")
        if self.format == "npy":
            return matrix_document(arrays.read_npy(data), self.reading)
        read = arrays.read_mat if self.format == "mat" else arrays.read_npz
        return matrix_document(read(data, variable, self.most_bytes), self.reading)

    def _table(self, rows: list[Row], origin: str = "") -> Document:
        reading = self.reading
        if positions := parse_positions(rows):
            return matrix_document(positions, reading.model_copy(update={"gains": "positions"}))
        of_gains = reading.has_rule or reading.gains or reading.transpose
        if (
            reading.format == "edges"
            or self.format == "edges"
            or (not (reading.format == "matrix" or of_gains) and looks_like_pairs(rows))
        ):
            return read_edges(rows, reading)
        return matrix_document(replace(parse_matrix(rows), origin=origin), reading)


def _request(fields: Any, reading: ReadOptions, most_arcs: int) -> Document:
    document = request_document(fields, most_arcs)
    unused = reading.unused("a request", "direction", "transpose", *GAINS_FLAGS)
    return replace(document, notes=unused) if unused else document
