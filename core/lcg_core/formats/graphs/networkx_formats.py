"""This reads the formats of networkx: GML, GEXF, graph6 and node-link JSON."""

import io
from collections.abc import Mapping
from typing import Any

from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.document import Document, Reading
from lcg_core.formats.graphs.graph import Graph, read_graph
from lcg_core.formats.graphs.graphml import parse_xml
from lcg_core.formats.guards import damaged

MOST_GRAPH6_NODES = 258_047  # This is the most that its short header can state. networkx builds each one.


def read_gml(text: str, reading: Reading) -> Document:
    """yEd calls every drawing directed, so there the arrowheads decide."""
    import networkx as nx

    with damaged("GML"):
        parsed = nx.parse_gml(text, label=None)
        graph, drawn = _nodes_of(parsed, "GML"), "yFiles" in text[:100] and parsed.is_directed()
        for u, v, graphics in parsed.edges(data="graphics", default={}):
            arrows = [graphics.get(end, "none") != "none" for end in ("sourceArrow", "targetArrow")] if drawn else []
            graph.join(str(u), str(v), *(arrows or [False, parsed.is_directed()]))
    return read_graph(graph, reading)


def read_gexf(text: str, reading: Reading) -> Document:
    from xml.etree.ElementTree import tostring

    import networkx as nx

    with damaged("GEXF"):
        root = parse_xml(text)
        if len(root.findall("{*}graph")) > 1:
            raise InputError("it holds several graphs, and GEXF allows one: save each by itself")
        if any(
            edge.attrib.keys() & {"start", "end", "timestamp"} or edge.find("{*}spells") is not None
            for edge in root.iterfind(".//{*}edge")
        ):
            raise InputError("its edges come and go over time, so it is many graphs: export one moment")
        parsed = nx.read_gexf(io.BytesIO(tostring(root)))
        graph = _nodes_of(parsed, "GEXF")
        for u, v in parsed.edges():
            graph.join(u, v, False, parsed.is_directed())
    return read_graph(graph, reading)


def read_graph6(line: str, reading: Reading) -> Document:
    import networkx as nx

    code = line.strip().removeprefix(">>graph6<<").removeprefix(">>sparse6<<")
    if code.lstrip(":").startswith("~~"):
        raise TooLargeError(f"graph6 is read for up to {MOST_GRAPH6_NODES:,} messages")
    if not all("?" <= character <= "~" for character in code.removeprefix(":")):
        raise InputError("not valid graph6 or sparse6: its characters run from ? to ~")
    with damaged("graph6"):
        parsed = (nx.from_sparse6_bytes if code.startswith(":") else nx.from_graph6_bytes)(code.encode())
    graph = _nodes_of(parsed, "graph6")
    graph.edges = [(str(u), str(v)) for u, v in parsed.edges()]
    return read_graph(graph, reading)


def read_node_link(fields: Mapping[str, Any], reading: Reading) -> Document:
    try:
        nodes = [str(node["id"]) for node in fields["nodes"]]
        pairs = [(str(link["source"]), str(link["target"])) for link in fields.get("edges", fields.get("links"))]
    except (KeyError, TypeError):
        raise InputError("in node-link JSON each node has an 'id', and each link a 'source' and a 'target'") from None
    if not isinstance(directed := fields.get("directed"), bool | None):
        raise InputError("'directed' is true or false")
    graph = Graph("node-link JSON", nodes, arcs=pairs)
    graph.habit = "usually undirected" if directed is None else "directed" if directed else "undirected"
    return read_graph(graph, reading)


def _nodes_of(parsed: Any, kind: str) -> Graph:
    labels = [None if label is None else str(label) for _, label in parsed.nodes(data="label")]
    return Graph(kind, list(map(str, parsed)), labels)
