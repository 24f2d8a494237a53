"""The formats for graphs all come down to a `Graph`, which states its own nodes and the direction of each edge."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Reading
from lcg_core.formats.networks.pairs import Habit, Pairs, read_pairs


@dataclass
class Graph:
    """`nodes` are the ids by which `arcs` and `edges` name their ends. An edge is a conflict both ways.

    `labels` replace the ids in results, if they tell all the nodes apart. `habit` overrides the direction.
    """

    kind: str
    nodes: list[str] = field(default_factory=list)
    labels: Sequence[str | None] = ()
    arcs: list[tuple[str, str]] = field(default_factory=list)
    edges: list[tuple[str, str]] = field(default_factory=list)
    habit: Habit | None = None
    doubts: tuple[str, ...] = ()

    def join(self, source: str, target: str, at_source: bool, at_target: bool) -> None:
        """Add a line with an arrowhead at either end. It is an arc if it has exactly one."""
        (self.edges if at_source == at_target else self.arcs).append(
            (target, source) if at_source > at_target else (source, target)
        )


def read_graph(graph: Graph, reading: Reading) -> Document:
    """Number the messages in the order of the nodes, unless those are called 0, 1, 2 and so on."""
    nodes = graph.nodes
    if len(set(nodes)) < len(nodes):
        raise InputError("two nodes have the same id")
    labels = [label for label in graph.labels if label]
    names = labels if len(set(labels)) == len(nodes) else nodes
    numbered = set(names) == set(map(str, range(len(nodes))))
    index = {node: int(name) if numbered else i for i, (node, name) in enumerate(zip(nodes, names, strict=True))}
    pairs = graph.arcs + graph.edges + _reversed(graph.edges if graph.arcs else ())
    if unknown := [end for pair in pairs for end in pair if end not in index]:
        raise InputError(f"a link ends at {unknown[0]!r:.40}, which is not a node")
    ends = np.array([index[end] for pair in pairs for end in pair], dtype=np.int64).reshape(-1, 2)
    habit = graph.habit or ("directed" if graph.arcs else "undirected")
    return read_pairs(
        Pairs(graph.kind, len(nodes), ends, habit, None if numbered else tuple(names), doubts=graph.doubts), reading
    )


def numbered_parts(graphs: Sequence[Graph]) -> list[tuple[str, Graph]]:
    """Give each of a file's graphs its place."""
    if not graphs:
        raise InputError("it holds no graph")
    return [(f"graph {i}" * (len(graphs) > 1), graph) for i, graph in enumerate(graphs, 1)]


def _reversed(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(v, u) for u, v in pairs]
