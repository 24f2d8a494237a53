"""This reads a node and its neighbours on each line, as in `a b c`, `a: b, c` or `a -> b`."""

import re

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Reading
from lcg_core.formats.networks.pairs import Habit, Pairs, read_pairs
from lcg_core.formats.tables.cells import Cells, Row
from lcg_core.formats.tables.fit import Fit, Match
from lcg_core.formats.tables.nodes import number_nodes
from lcg_core.formats.tables.numbers import is_value, number, whole

MARKED = re.compile(r"([^:,>]+?) ?(?::|->),? ?\[?([^:>\]]*)\]?,?")


def match_adjacency_list(cells: Cells, reading: Reading) -> Match:
    fit = Fit.NONE if reading.expects_gains else _fit(cells.rows)
    return Match(fit, lambda: read_adjacency_list(cells.rows, reading))


def _fit(rows: list[Row]) -> Fit:
    """Know one by a mark after each node, or by rows of uneven length that each start with a different node."""
    if all(map(_marked, rows)):
        return Fit.VALUES
    lengths, heads = {row.filled for row in rows}, {row.cells[0] for row in rows}
    if len(lengths) < 2 or max(lengths) < 3 or len(heads) < len(rows):
        return Fit.NONE
    named = {cell for row in rows for cell in row.cells[: row.filled]}
    if "" in named or len(named) >= 2 * len(heads) or any(is_value(name) and whole(name) is None for name in named):
        return Fit.NONE
    # Nodes without neighbours may have no line, but then most nodes still have one.
    if lengths != {2, 3} and (named == heads or (len(lengths) > 2 and None not in map(whole, named))):
        return Fit.VALUES
    return Fit.SHAPE if named == heads or (len(lengths) > 2 and not any(map(is_value, named))) else Fit.NONE


def read_adjacency_list(rows: list[Row], reading: Reading) -> Document:
    marked = [_marked(row) for row in rows]
    lists = [found if found and all(marked) else _unmarked(row) for found, row in zip(marked, rows, strict=True)]
    if len(lists) > 2 and all(names[1:] and number(names[1]) == len(names) - 2 for names in lists):
        raise InputError(
            "the second entry of each line counts the rest, so it could be a degree or a neighbour: remove the degrees"
        )

    def line_of(names: set[str]) -> tuple[int, str]:
        return next((row.line, name) for row, own in zip(rows, lists, strict=True) for name in own if name in names)

    nodes = number_nodes({name for names in lists for name in names}, line_of)
    ends = np.array([(nodes.index[head], nodes.index[name]) for head, *rest in lists for name in rest], np.int64)
    habit: Habit = "directed" if all("->" in "".join(row.cells) for row in rows) else "unknown"
    kind = f"an adjacency list, {nodes}, each line's first node being u"
    return read_pairs(Pairs(kind, nodes.count, ends.reshape(-1, 2), habit, nodes.labels, nodes.first), reading)


def _marked(row: Row) -> list[str] | None:
    found = MARKED.fullmatch(re.sub(r",(?=:|->)|(?<=->),", " ", ",".join(filter(None, row.cells))))
    return [found[1].strip(), *filter(None, re.split(r"[,;\s]+", found[2]))] if found else None


def _unmarked(row: Row) -> list[str]:
    """Split a lone cell too, as most lines of a sparse list have no delimiter to be found."""
    cells = list(filter(None, row.cells))
    return cells if len(cells) > 1 else list(filter(None, re.split("[,;]", cells[0]))) or cells
