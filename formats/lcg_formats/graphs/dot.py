"""This reads Graphviz's DOT through pydot. An edge goes the way that its arrowheads are drawn."""

import re
import threading
from itertools import product
from typing import Any, cast

import pydot
from pydot.dot_parser import graphparser

from lcg_core.errors import InputError, TooLargeError
from lcg_formats.document import Reading
from lcg_formats.graphs.graph import Graph, numbered_parts
from lcg_formats.guards import damaged

# pydot parses some 15,000 characters a second, and parses what is inside braces again at each level.
MOST_CHARACTERS = 200_000
COST_OF_A_LEVEL = 3
BYTES_FOR_A_CHARACTER = 100  # So a server that takes 4 MiB spends about three seconds at most.
QUOTED = r'"(?:[^"\\]|\\.)*+"'
COMMENT = r"(?://|#)[^\n]*|/\*.*?(?:\*/|\Z)"
HTML = r"<(?:[^<>]|<[^<>]*+>)*+>"
PIECE = re.compile(rf'{QUOTED}|{COMMENT}|{HTML}|[^"/#<{{}}]+|.', re.DOTALL)
NODE = re.compile(r'"((?:[^"\\]|\\.)*)"|[^:]*', re.DOTALL)  # A port may follow a colon.
PARSER_LOCK = threading.Lock()  # pydot's parser is not safe for two threads.


def split_dot(text: str, reading: Reading) -> list[tuple[str, Graph]]:
    graphs, plain = [], _plain(text, min(MOST_CHARACTERS, reading.most_bytes // BYTES_FOR_A_CHARACTER))
    with damaged("DOT"), PARSER_LOCK:
        for drawing in graphparser.parse_string(plain, parse_all=True):
            graph, way = Graph("DOT"), "forward" if drawing.get_type() == "digraph" else "none"
            graph.nodes = _walk(drawing, {"dir": way}, graph, min(reading.most_arcs, MOST_CHARACTERS))
            graphs.append(graph)
    return numbered_parts(graphs)


def _plain(text: str, most: int) -> str:
    """Drop the comments and quote the HTML, so that the braces can be counted. Refuse what would parse too slowly."""
    pieces, depth, cost = [], 0, 0
    for match in PIECE.finditer(text):
        piece = match[0]
        if piece in ('"', "<"):
            raise InputError(f"not valid DOT: a {piece} is not closed")
        if piece.startswith(("//", "#", "/*")):
            piece = " "
        elif piece.startswith("<"):
            piece = '"' + re.sub(r'["\\]', "", piece[1:-1]) + '"'
        depth = max(0, depth + (piece == "{") - (piece == "}"))
        cost += len(piece) * COST_OF_A_LEVEL ** max(0, depth - 1)
        if cost > most:
            raise TooLargeError(f"DOT is read up to {most:,} characters, and fewer inside subgraphs: use GraphML")
        pieces.append(piece)
    return "".join(pieces)


def _walk(drawing: Any, defaults: dict[str, str], graph: Graph, most: int) -> list[str]:
    """Add the edges of a graph or a subgraph, and return its nodes in the order of their first mention."""
    nodes: list[str] = []
    statements = [*drawing.get_nodes(), *drawing.get_edges(), *drawing.get_subgraphs()]
    for statement in sorted(statements, key=lambda statement: statement.get_sequence()):
        given = {key: str(value).strip('"') for key, value in statement.get_attributes().items()}
        if isinstance(statement, pydot.Edge):
            sources, targets = (
                [_name(end)] if isinstance(end, str) else _walk(pydot.Subgraph(obj_dict=end), defaults, graph, most)
                for end in cast(Any, (statement.get_source(), statement.get_destination()))
            )
            nodes += sources + targets
            given = defaults | given
            if len(graph.arcs) + len(graph.edges) + len(sources) * len(targets) > most:
                raise TooLargeError(f"DOT is read up to {most:,} edges")
            at_source = given["dir"] in ("back", "both") and given.get("arrowtail") != "none"
            at_target = given["dir"] in ("forward", "both") and given.get("arrowhead") != "none"
            if "invis" in given.get("style", ""):
                graph.doubts, sources = ("left out the invisible edges, which only arrange a drawing",), []
            for source, target in product(sources, targets):
                graph.join(source, target, at_source, at_target)
        elif not isinstance(statement, pydot.Node):
            nodes += _walk(statement, defaults, graph, most)
        elif statement.get_name() == "edge":
            defaults = defaults | given
        elif statement.get_name() not in ("node", "graph"):
            nodes.append(_name(statement.get_name()))
    return list(dict.fromkeys(nodes))


def _name(node: str) -> str:
    found = NODE.match(node)
    return node if not found else found[0] if found[1] is None else found[1].replace('\\"', '"')
