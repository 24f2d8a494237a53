"""This reads the formats for graphs. Each comes down to a `Graph`, which states its nodes and each edge's direction."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, fromstring, tostring

import networkx as nx
import numpy as np

from lcg_core.errors import InputError, TooLargeError
from lcg_formats.document import Document, Reading
from lcg_formats.guards import VARIABLE_BYTES, Budget, damaged, refuse_entities
from lcg_formats.networks.pairs import Habit, Pairs, read_pairs

TOKEN = re.compile(r'"[^"]*"|\S+')
PAJEK_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
MOST_GRAPH6_NODES = 258_047  # This is the most that its short header can state. networkx builds each one.


@dataclass
class Graph:
    """`nodes` are the ids by which `arcs` and `edges` name their ends. An edge is a conflict both ways."""

    kind: str
    nodes: list[str] = field(default_factory=list)
    labels: Sequence[str | None] = ()  # These replace the ids in results, if they tell all the nodes apart.
    arcs: list[tuple[str, str]] = field(default_factory=list)
    edges: list[tuple[str, str]] = field(default_factory=list)
    habit: Habit | None = None  # This overrides the direction.
    doubts: tuple[str, ...] = ()

    def join(self, source: str, target: str, at_source: bool, at_target: bool) -> None:
        """Add a line with an arrowhead at either end. It is an arc if it has exactly one."""
        pairs = self.edges if at_source == at_target else self.arcs
        pairs.append((target, source) if at_source > at_target else (source, target))


def read_graph(graph: Graph, reading: Reading) -> Document:
    """Number the messages in the order of the nodes, unless those are called 0, 1, 2 and so on."""
    nodes = graph.nodes
    if len(set(nodes)) < len(nodes):
        raise InputError("two nodes have the same id")
    labels = [label for label in graph.labels if label]
    names = labels if len(set(labels)) == len(nodes) else nodes
    numbered = set(names) == set(map(str, range(len(nodes))))
    index = {node: int(name) if numbered else i for i, (node, name) in enumerate(zip(nodes, names, strict=True))}
    pairs = graph.arcs + graph.edges + [(v, u) for u, v in graph.edges if graph.arcs]
    if unknown := [end for pair in pairs for end in pair if end not in index]:
        raise InputError(f"a link ends at {unknown[0]!r:.40}, which is not a node")
    ends = np.array([index[end] for pair in pairs for end in pair], dtype=np.int64).reshape(-1, 2)
    habit = graph.habit or ("directed" if graph.arcs else "undirected")
    shown = None if numbered else tuple(names)
    return read_pairs(Pairs(graph.kind, len(nodes), ends, habit, shown, doubts=graph.doubts), reading)


def numbered_parts(graphs: Sequence[Graph]) -> list[tuple[str, Graph]]:
    """Give each of a file's graphs its place."""
    if not graphs:
        raise InputError("it holds no graph")
    return [(f"graph {i}" if len(graphs) > 1 else "", graph) for i, graph in enumerate(graphs, 1)]


def read_gml(text: str, reading: Reading) -> Document:
    with damaged("GML"):
        return _read_parsed(nx.parse_gml(text, label=None), "GML", reading, is_drawn="yFiles" in text[:100])


def split_graphml(text: str, reading: Reading) -> list[tuple[str, Graph]]:
    """networkx is not used here, as it keeps one graph of a file and drops yEd's arrowheads."""
    with damaged("GraphML"):
        root = _parse_xml(text)
        keys = {k.get("id") for k in root.findall("{*}key") if k.get("attr.name", "").lower() in ("name", "label")}
        return numbered_parts([_graphml(element, keys) for element in root.findall("{*}graph")])


def read_gexf(text: str, reading: Reading) -> Document:
    with damaged("GEXF"):
        root = _parse_xml(text)
        if len(root.findall("{*}graph")) > 1:
            raise InputError("it holds several graphs, and GEXF allows one: save each by itself")
        if any(root.findall(f".//{{*}}edge{mark}") for mark in ("[@start]", "[@end]", "[@timestamp]", "/{*}spells")):
            raise InputError("its edges come and go over time, so it is many graphs: export one moment")
        return _read_parsed(nx.read_gexf(io.BytesIO(tostring(root))), "GEXF", reading)


def read_pajek(text: str, reading: Reading) -> Document:
    """networkx is not used here, as it misreads lists of neighbours and files with both arcs and edges."""
    with damaged("Pajek"):
        _, *sections = re.split(r"(?im)^\s*\*(?!network)", re.sub(r"(?m)^\s*[%#].*", "", text))
        (head, *named), *rest = ([line for line in part.split("\n") if line.strip()] for part in sections)
        Budget(reading.most_bytes).spend((size := int(head.lower().removeprefix("vertices"))) * VARIABLE_BYTES)
        labels = {int(words[0]): words[1].strip('"') for line in named if (words := TOKEN.findall(line))[1:]}
        graph = Graph("Pajek", [str(v + 1) for v in range(size)], [labels.get(v + 1) for v in range(size)])
        for title, *lines in rest:
            kind, rows = title.split()[0].lower(), [line.split() for line in lines]
            if kind not in PAJEK_SECTIONS or (kind == "matrix" and {len(rows), *map(len, rows)} != {size}):
                raise InputError(f"expected *Arcs, *Edges, their lists, or a row for each of the {size} in a *Matrix")
            if kind == "matrix":
                rows = [[str(u), *(str(v) for v, x in enumerate(row, 1) if float(x))] for u, row in enumerate(rows, 1)]
            pairs = [(u, v) for u, *heard in rows for v in ([heard[0]] if kind in ("arcs", "edges") else heard)]
            (graph.edges if kind.startswith("edges") else graph.arcs).extend(pairs)
    return read_graph(graph, reading)


def read_graph6(line: str, reading: Reading) -> Document:
    code = line.strip().removeprefix(">>graph6<<").removeprefix(">>sparse6<<")
    if code.lstrip(":").startswith("~~"):
        raise TooLargeError(f"graph6 is read for up to {MOST_GRAPH6_NODES:,} messages")
    if not re.fullmatch(":?[?-~]*", code):
        raise InputError("not valid graph6 or sparse6: its characters run from ? to ~")
    with damaged("graph6"):
        parsed = (nx.from_sparse6_bytes if code.startswith(":") else nx.from_graph6_bytes)(code.encode())
    return _read_parsed(parsed, "graph6", reading)


def read_node_link(fields: Mapping[str, Any], reading: Reading) -> Document:
    with damaged("node-link JSON"):
        nodes = [str(node["id"]) for node in fields["nodes"]]
        pairs = [(str(link["source"]), str(link["target"])) for link in fields.get("edges", fields.get("links"))]
    if not isinstance(directed := fields.get("directed"), bool | None):
        raise InputError("'directed' is true or false")
    habits: dict[bool | None, Habit] = {None: "usually undirected", True: "directed", False: "undirected"}
    return read_graph(Graph("node-link JSON", nodes, arcs=pairs, habit=habits[directed]), reading)


def _parse_xml(text: str) -> Element:
    """Parse decoded text, whatever encoding it declares."""
    refuse_entities(text)
    return fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text).strip())


def _graphml(element: Element, name_keys: set[str | None]) -> Graph:
    """A node that holds a graph is a group in a drawing, and no message unless an edge ends at it."""
    if element.find(".//{*}hyperedge") is not None:
        raise InputError("the graph has hyperedges, and a conflict joins two messages")
    # The innermost graph comes last, and so sets the default of its edges.
    graphs = [element, *element.iterfind(".//{*}graph[@edgedefault]")]
    edges = {edge: own.get("edgedefault") == "directed" for own in graphs for edge in own.iterfind(".//{*}edge")}
    ends = dict.fromkeys(edge.attrib[end] for edge in edges for end in ("source", "target"))
    nodes = [node for node in element.iterfind(".//{*}node") if node.find("{*}graph") is None or node.get("id") in ends]
    graph = Graph("GraphML", [node.attrib["id"] for node in nodes])
    if all(re.fullmatch(r"(n\d+::)*n\d+", node) for node in graph.nodes):  # yEd and igraph make such ids up.
        paths = ["{*}data/*/{*}NodeLabel", *(f"{{*}}data[@key='{key}']" for key in name_keys)]
        graph.labels = [next(filter(None, map(node.findtext, paths)), "").strip() for node in nodes]
    graph.nodes += sorted(ends.keys() - graph.nodes)  # An edge may name a node that is not declared.
    for edge, default in edges.items():
        heads = False, edge.get("directed", str(default)).lower() in ("true", "1")
        if (arrows := edge.find("{*}data/*/{*}Arrows")) is not None:
            heads = arrows.get("source", "none") != "none", arrows.get("target", "none") != "none"
        graph.join(edge.attrib["source"], edge.attrib["target"], *heads)
    return graph


def _read_parsed(parsed: Any, kind: str, reading: Reading, is_drawn: bool = False) -> Document:
    """yEd calls every drawing directed, so there the arrowheads decide."""
    graph = Graph(kind, list(map(str, parsed)), [str(label) for _, label in parsed.nodes(data="label", default="")])
    for u, v, graphics in parsed.edges(data="graphics", default={}):
        heads = [graphics.get(end, "none") != "none" for end in ("sourceArrow", "targetArrow")]
        graph.join(str(u), str(v), *(heads if is_drawn and parsed.is_directed() else [False, parsed.is_directed()]))
    return read_graph(graph, reading)
