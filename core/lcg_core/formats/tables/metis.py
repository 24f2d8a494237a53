"""This reads METIS graphs: the counts of vertices and edges, and then the neighbours of vertex `i` on line `i`."""

import re

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Reading
from lcg_core.formats.networks.pairs import Pairs, read_pairs
from lcg_core.formats.tables.cells import Cells, Row
from lcg_core.formats.tables.fit import Fit, Match

# The digits of the third number say whether there are sizes of vertices, weights of vertices and weights of edges.
COUNTS = re.compile(r"([1-9]\d{0,6}) (\d{1,9})(?: ([01]{1,3})(?: (\d{1,3}))?)?")


def match_metis(cells: Cells, reading: Reading) -> Match:
    """Every edge stands on the lines of both its ends, which no other layout does by chance."""
    top, *body = cells.rows
    size, arcs = _arcs(top, body) or (0, [])
    is_valid = bool(arcs) and sorted(arcs) == sorted((v, u) for u, v in arcs if u != v)

    def read() -> Document:
        if not is_valid:
            raise InputError(
                "a METIS graph counts its vertices and edges on its first line, and lists each edge on the lines of "
                "both its ends. This one does not"
            )
        kind = "a METIS graph, numbered from 1"
        return read_pairs(Pairs(kind, size, np.array(arcs) - 1, "undirected", first=1), reading)

    if {row.filled for row in body} <= {2}:  # A list of pairs under a line of counts looks the same.
        return Match(Fit.SHAPE if is_valid and len(body) > 3 else Fit.NONE, read)
    is_damaged = reading.suffix == ".graph" or (size == len(body) and len({row.filled for row in body}) > 2)
    return Match(Fit.CERTAIN if is_valid else Fit.VALUES if arcs and is_damaged else Fit.NONE, read)


def _arcs(top: Row, body: list[Row]) -> tuple[int, list[tuple[int, int]]] | None:
    """Return the number of vertices, and each vertex with each neighbour. A blank line is a vertex without any."""
    if not (counts := COUNTS.fullmatch(" ".join(top.cells).strip())) or len(body) > (size := int(counts[1])):
        return None
    has_size, has_weights, has_edge_weights = map(int, (counts[3] or "").zfill(3))
    skipped, arcs = has_size + has_weights * int(counts[4] or 1), []
    for k, row in enumerate(body, 1):
        vertex = k if len(body) == size else row.line - top.line
        for cell in row.cells[skipped : row.filled : 1 + has_edge_weights]:
            if not (cell.isdecimal() and len(cell) < 8 and 1 <= int(cell) <= size):
                return None
            arcs.append((vertex, int(cell)))
    return size, arcs
