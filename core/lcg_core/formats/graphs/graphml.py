"""This reads GraphML. It walks the XML itself, as networkx keeps one graph of a file and drops yEd's arrowheads."""

import re
from typing import TYPE_CHECKING

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.formats.graphs.graph import Graph, numbered_parts
from lcg_core.formats.guards import damaged, refuse_entities

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def split_graphml(text: str, reading: Reading) -> list[tuple[str, Graph]]:
    with damaged("GraphML"):
        root = parse_xml(text)
        names = {
            key.get("id") for key in root.findall("{*}key") if key.get("attr.name", "").lower() in ("name", "label")
        }
        return numbered_parts([_graph(element, names) for element in root.findall("{*}graph")])


def parse_xml(text: str) -> "Element":
    """Parse decoded text, whatever encoding it declares."""
    from xml.etree.ElementTree import fromstring

    refuse_entities(text)
    return fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text).strip())


def _graph(element: "Element", name_keys: set[str | None]) -> Graph:
    """A node that holds a graph is a group in a drawing, and no message unless an edge ends at it."""
    if element.find(".//{*}hyperedge") is not None:
        raise InputError("the graph has hyperedges, and a conflict joins two messages")
    ends = {edge.get(end) for edge in element.iterfind(".//{*}edge") for end in ("source", "target")}
    nodes = [node for node in element.iterfind(".//{*}node") if node.find("{*}graph") is None or node.get("id") in ends]
    graph = Graph("GraphML", [node.attrib["id"] for node in nodes])
    if all(re.fullmatch(r"(n\d+::)*n\d+", node) for node in graph.nodes):  # yEd and igraph make such ids up.
        graph.labels = [_label(node, name_keys) for node in nodes]
    defaults = {edge: str(element.get("edgedefault") == "directed") for edge in element.iterfind(".//{*}edge")}
    for nested in element.iterfind(".//{*}graph[@edgedefault]"):  # The innermost comes last.
        defaults |= dict.fromkeys(nested.iterfind(".//{*}edge"), str(nested.get("edgedefault") == "directed"))
    for edge, default in defaults.items():
        heads = False, edge.get("directed", default).lower() in ("true", "1")
        if (arrows := edge.find("{*}data/*/{*}Arrows")) is not None:
            heads = arrows.get("source", "none") != "none", arrows.get("target", "none") != "none"
            graph.kind = "GraphML, each line directed by its arrowheads"
        graph.join(edge.attrib["source"], edge.attrib["target"], *heads)
    if not element.findall(".//{*}graph"):  # An edge may name a node that is not declared.
        graph.nodes = list(dict.fromkeys([*graph.nodes, *(end for pair in graph.arcs + graph.edges for end in pair)]))
    return graph


def _label(node: "Element", name_keys: set[str | None]) -> str:
    named = (data.text for data in node.iterfind("{*}data") if data.get("key") in name_keys)
    return (node.findtext("{*}data/*/{*}NodeLabel") or next(named, None) or "").strip()
