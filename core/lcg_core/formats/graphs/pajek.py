"""This reads Pajek. networkx is not used, as it misreads lists of neighbours and files with both arcs and edges."""

import re

from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.document import Document, Reading
from lcg_core.formats.graphs.graph import Graph, read_graph
from lcg_core.formats.guards import VARIABLE_BYTES, Budget
from lcg_core.formats.tables.numbers import number, whole
from lcg_core.problem.network import MAX_MESSAGES

SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
TOKEN = re.compile(r'"[^"]*"|\S+')


def read_pajek(text: str, reading: Reading) -> Document:
    graph, section, row = Graph("Pajek"), "", 0
    labels: list[str | None] = []
    for place, line in enumerate(text.split("\n"), 1):
        if not (tokens := TOKEN.findall(line)) or tokens[0][0] in "%#":
            continue
        try:
            if (word := tokens[0].lower())[0] == "*":
                _check_rows(section, row, len(labels))
            if word == "*vertices" and not labels:
                section, labels = word, [None] * _size(tokens, reading)
            elif word in SECTIONS and labels:
                section, row = word, 0
            elif word == "*network" and not labels:
                continue
            elif word[0] == "*" or not section:
                raise InputError(f"expected *Vertices once and then {', '.join(SECTIONS)}, not {tokens[0]!r:.40}")
            elif section == "*vertices":
                labels[int(_vertex(tokens[0], len(labels))) - 1] = tokens[1].strip('"') if tokens[1:] else None
            else:
                pairs = _pairs(section, tokens, row := row + 1, len(labels))
                (graph.edges if section.startswith("*edges") else graph.arcs).extend(pairs)
        except InputError as error:
            raise type(error)(f"line {place}: {error}") from None
    _check_rows(section, row, len(labels))
    graph.nodes, graph.labels = list(map(str, range(1, len(labels) + 1))), labels
    return read_graph(graph, reading)


def _size(tokens: list[str], reading: Reading) -> int:
    if len(tokens) != 2 or not (size := whole(tokens[1])):
        raise InputError("expected '*Vertices COUNT', with one kind of vertex")
    if size > MAX_MESSAGES:
        raise TooLargeError(f"a network has up to {MAX_MESSAGES:,} messages, not {size:,}")
    Budget(reading.most_bytes).spend(size * VARIABLE_BYTES)
    return size


def _check_rows(section: str, rows: int, size: int) -> None:
    if section == "*matrix" and rows != size:
        raise InputError(f"*Matrix needs a row for each of the {size} vertices, and has {rows}")


def _vertex(token: str, size: int) -> str:
    if not 1 <= (vertex := whole(token) or 0) <= size:
        raise InputError(f"{token!r:.40} is not a vertex: they are 1 to {size}")
    return str(vertex)


def _pairs(section: str, tokens: list[str], row: int, size: int) -> list[tuple[str, str]]:
    if section == "*matrix":
        if len(tokens) != size or None in (weights := list(map(number, tokens))):
            raise InputError(f"a row of the matrix has {size} numbers")
        return [(_vertex(str(row), size), str(column)) for column, weight in enumerate(weights, 1) if weight]
    if len(tokens) < 2 and not section.endswith("list"):
        raise InputError("expected a pair of vertices")
    source, *targets = (_vertex(token, size) for token in (tokens if section.endswith("list") else tokens[:2]))
    return [(source, target) for target in targets]
