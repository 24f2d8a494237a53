"""Graphs that state their own direction: GraphML, and networkx's node-link JSON."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.arrays import damaged
from lcg_core.formats.document import Document, ReadOptions
from lcg_core.formats.pairs import pairs_network


def read_graphml(text: str, reading: ReadOptions) -> Document:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError("the XML declares entities, which GraphML does not need and LCG does not expand")
    with damaged("GraphML"):
        graph = nx.parse_graphml(re.sub(r"^\s*<\?xml[^>]*\?>", "", text).strip())
    return _document("GraphML", list(graph), list(graph.edges()), graph.is_directed(), reading)


def is_node_link(fields: Any) -> bool:
    return isinstance(fields, Mapping) and "nodes" in fields and ("links" in fields or "edges" in fields)


def read_node_link(fields: Mapping[str, Any], reading: ReadOptions) -> Document:
    try:
        nodes = [str(node["id"]) for node in fields["nodes"]]
        pairs = [(str(link["source"]), str(link["target"])) for link in fields.get("edges", fields.get("links"))]
    except (KeyError, TypeError):
        raise InputError("in node-link JSON each node has an 'id', and each link a 'source' and a 'target'") from None
    if not isinstance(directed := fields.get("directed"), bool | None):
        raise InputError("'directed' is true or false")
    return _document("node-link JSON", nodes, pairs, directed, reading)


def _document(
    kind: str, nodes: list[str], pairs: list[tuple[str, str]], directed: bool | None, reading: ReadOptions
) -> Document:
    numbered = set(nodes) == set(map(str, range(len(nodes))))
    index = {node: int(node) if numbered else i for i, node in enumerate(nodes)}
    if len(index) < len(nodes):
        raise InputError("two nodes have the same id")
    if unknown := [end for pair in pairs for end in pair if end not in index]:
        raise InputError(f"a link ends at {unknown[0]!r:.40}, which is not a node")
    if directed is not None and not reading.direction:
        reading = reading.model_copy(update={"direction": "directed" if directed else "undirected"})
    ends = np.array([index[end] for pair in pairs for end in pair], dtype=np.int64).reshape(-1, 2)
    network, (note, *notes) = pairs_network(len(nodes), ends, reading, "undirected unless mixed")
    return Document(network, labels=None if numbered else tuple(nodes), notes=(f"read as {kind}: {note}", *notes))
