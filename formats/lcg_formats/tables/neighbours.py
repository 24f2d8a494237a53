"""This reads a node's neighbours on each line: after the node, as in `a b c` and `a: b, c`, or as METIS has them."""

import re

import numpy as np

from lcg_core.errors import InputError
from lcg_formats.document import Document, Reading
from lcg_formats.networks.pairs import VERTEX_WEIGHTS, Habit, Pairs, number_nodes, read_pairs
from lcg_formats.numbers import is_value, number, whole
from lcg_formats.questions import question
from lcg_formats.tables.cells import Row

MARKED = re.compile(r"([^:,>]+?) ?(?::|->),? ?\[?([^:>\]]*)\]?,?")
# The digits of the third number say whether there are sizes of vertices, weights of vertices and weights of edges.
METIS_COUNTS = re.compile(r"([1-9]\d{0,6}) (\d{1,9})(?: ([01]{1,3})(?: (\d{1,3}))?)?")


def is_adjacency_list(rows: list[Row], reading: Reading) -> bool:
    """Know one by a mark after each node, or by rows of uneven length that each start with a different node."""
    if reading.expects_gains:
        return False
    if all(map(_marked, rows)):
        return True
    lengths, heads = {row.filled for row in rows}, {row.cells[0] for row in rows}
    if len(lengths) < 2 or max(lengths) < 3 or len(heads) < len(rows):
        return False
    named = {cell for row in rows for cell in row.cells[: row.filled]}
    if "" in named or len(named) >= 2 * len(heads) or any(is_value(name) and whole(name) is None for name in named):
        return False
    if any(len(set(row.cells[: row.filled])) < row.filled - 1 for row in rows):
        return False
    if named == heads and lengths == {2, 3} and all(map(is_value, named)):
        raise question("some lines have a third number", {"--format adjlist": "it is a node", "--format edges": "not"})
    return named == heads or len(lengths) > 2  # Nodes without neighbours may have no line.


def read_adjacency_list(rows: list[Row], reading: Reading) -> Document:
    marked = [found for row in rows if (found := _marked(row))]
    lists = marked if len(marked) == len(rows) else list(map(_unmarked, rows))
    if len(lists) > 2 and all(names[1:] and number(names[1]) == len(names) - 2 for names in lists):
        raise InputError("the second entry of each line counts the rest, so it could be a degree: remove the degrees")
    nodes = number_nodes({name: row.line for row, names in zip(rows[::-1], lists[::-1], strict=True) for name in names})
    ends = np.array([(nodes.numbers[head], nodes.numbers[name]) for head, *rest in lists for name in rest], np.int64)
    habit: Habit = "directed" if all("->" in "".join(row.cells) for row in rows) else "unknown"
    kind = f"an adjacency list, {nodes}, each line's first node being u"
    return read_pairs(Pairs(kind, nodes.size, ends.reshape(-1, 2), habit, nodes.labels, nodes.first), reading)


def read_metis(rows: list[Row], reading: Reading) -> Document | None:
    """Under the counts, line `i` has the neighbours of vertex `i`. Return None if this is no METIS graph.

    Every edge stands on the lines of both its ends, which no other layout does by chance.
    """
    top, *body = rows
    counts, is_named = METIS_COUNTS.fullmatch(" ".join(top.cells).strip()), reading.format == "metis"
    arcs = _metis_arcs(counts, top, body) if counts else []
    if not (counts and arcs and sorted(arcs) == sorted((v, u) for u, v in arcs if u != v)):
        is_ragged = counts and int(counts[1]) == len(body) and len({row.filled for row in body}) > 2
        if not is_named and not (arcs and (reading.suffix == ".graph" or is_ragged)):
            return None
        raise InputError("a METIS graph lists each edge on the lines of both its ends, under a line of counts")
    if not is_named and reading.suffix != ".graph" and {row.filled for row in body} == {2} and len(body) <= 3:
        return None  # These few could as well be pairs under a line of counts.
    notes = (VERTEX_WEIGHTS,) if (counts[3] or "").zfill(3)[1] == "1" else ()
    kind = "a METIS graph, numbered from 1"
    return read_pairs(Pairs(kind, int(counts[1]), np.array(arcs) - 1, "undirected", first=1, doubts=notes), reading)


def _metis_arcs(counts: re.Match[str], top: Row, body: list[Row]) -> list[tuple[int, int]]:
    """Return each vertex with each neighbour. A blank line is a vertex without any."""
    has_size, has_weights, has_edge_weights = map(int, (counts[3] or "").zfill(3))
    size, skipped, arcs = int(counts[1]), has_size + has_weights * int(counts[4] or 1), []
    for k, row in enumerate(body if len(body) <= size else (), 1):
        vertex = k if len(body) == size else row.line - top.line
        for cell in row.cells[skipped : row.filled : 1 + has_edge_weights]:
            if not 1 <= (neighbour := whole(cell) or 0) <= size:
                return []
            arcs.append((vertex, neighbour))
    return arcs


def _marked(row: Row) -> list[str] | None:
    found = MARKED.fullmatch(re.sub(r",(?=:|->)|(?<=->),", " ", ",".join(filter(None, row.cells))))
    return [found[1].strip(), *filter(None, re.split(r"[,;\s]+", found[2]))] if found else None


def _unmarked(row: Row) -> list[str]:
    """Split a lone cell too, as most lines of a sparse list have no delimiter to be found."""
    cells = list(filter(None, row.cells))
    return cells if len(cells) > 1 else list(filter(None, re.split("[,;]", cells[0]))) or cells
