"""The conflict graph says which receiver hears which message."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcg_core.errors import InputError, TooLargeError

if TYPE_CHECKING:
    import networkx as nx

Ints = NDArray[np.int64]

# These limits turn a mistyped size into an error before it exhausts the memory. An arc takes 16 bytes in each copy.
MAX_MESSAGES = 2_000_000
MAX_ARCS = 100_000_000

HEARS = 1
HEARD_BY = 2
MUTUAL = HEARS | HEARD_BY


class Adjacency(NamedTuple):
    """These are compressed sparse rows: row `v` is `members[start[v]:start[v + 1]]`, ascending."""

    start: Ints
    members: Ints

    @classmethod
    def from_pairs(cls, size: int, rows: Ints, columns: Ints) -> "Adjacency":
        rows, columns = np.divmod(_distinct(rows * size + columns), size)
        return cls(np.searchsorted(rows, np.arange(size + 1)), columns)

    def row(self, v: int) -> Ints:
        return self.members[self.start[v] : self.start[v + 1]]

    def degrees(self) -> Ints:
        return self.start[1:] - self.start[:-1]


@dataclass(frozen=True, eq=False)
class Network:
    """A network has messages `0 … messages − 1`, and an arc `(u, v)` wherever the receiver of `v` hears `u`.

    `arcs` has shape (m, 2) and is sorted, without repeats or loops. The `from_` constructors see to that.
    """

    messages: int
    arcs: Ints
    sources: Ints | None = None  # Of each message, where some share one. That matters to several antennas.

    @classmethod
    def from_arcs(cls, messages: int, arcs: ArrayLike) -> Self:
        """Build a network from arcs. Repeats count once, and loops are dropped: each receiver hears its own message."""
        if not 1 <= messages <= MAX_MESSAGES:
            raise InputError(f"a network has 1 to {MAX_MESSAGES:,} messages, not {messages:,}")
        pairs = np.asarray(arcs, dtype=np.int64).reshape(-1, 2)
        if np.count_nonzero(outside := pairs.view(np.uint64) >= messages):  # Unsigned, a negative number is huge.
            arc = pairs[outside.argmax() // 2].tolist()
            raise InputError(f"arc {arc} is out of range: messages are numbered 0 to {messages - 1}", "arcs")
        sources, receivers = pairs[:, 0], pairs[:, 1]
        given = sources * messages + receivers
        codes = _distinct(given[~loops] if np.count_nonzero(loops := sources == receivers) else given)
        if codes is given:
            return cls(messages, pairs.copy())
        arcs = np.empty((len(codes), 2), np.int64)
        np.divmod(codes, messages, out=(arcs[:, 0], arcs[:, 1]))
        return cls(messages, arcs)

    @classmethod
    def from_edges(cls, messages: int, edges: ArrayLike) -> Self:
        """Build a network in which each edge is a conflict both ways."""
        pairs = np.asarray(edges, dtype=np.int64).reshape(-1, 2)
        return cls.from_arcs(messages, np.concatenate([pairs, pairs[:, ::-1]]))

    @classmethod
    def from_topology(cls, topology: Any, demands: ArrayLike | None = None, most_arcs: int = MAX_ARCS) -> Self:
        """Build a network from a dense or sparse matrix: `topology[j][i]` is 1 where destination `j` hears source `i`.

        Each demand `(source, destination)` is a message. By default source `i` serves destination `i`.
        """
        links = _links(topology)
        height, width = links.shape
        if demands is None:
            if height != width:
                raise InputError(f"a {height} × {width} topology needs demands, as it is not square", "demands")
            demands = np.column_stack([np.arange(height)] * 2)
        wanted = np.asarray(demands, dtype=np.int64).reshape(-1, 2)
        if not len(wanted):
            raise InputError("there are no demands", "demands")
        if (outside := np.flatnonzero(((wanted < 0) | (wanted >= (width, height))).any(axis=1))).size:
            raise InputError(
                f"demand {wanted[outside[0]].tolist()} is out of range: "
                f"there are {width} sources and {height} destinations, numbered from 0",
                "demands",
            )
        sent, received = (np.bincount(wanted[:, 0], minlength=width), np.bincount(wanted[:, 1], minlength=height))
        if (arcs := int(received @ (links @ sent)) - len(wanted)) > most_arcs:
            raise TooLargeError(f"the topology has {arcs:,} arcs, and the limit is {most_arcs:,}", "topology")
        hears = links[wanted[:, 1]][:, wanted[:, 0]]
        if (unlinked := np.flatnonzero(hears.diagonal() == 0)).size:
            source, destination = wanted[unlinked[0]]
            raise InputError(
                f"demand [{source}, {destination}] has no link: "
                f"destination {destination} does not hear source {source}",
                "demands",
            )
        network = cls.from_arcs(len(wanted), np.column_stack(hears.T.nonzero()))
        return replace(network, sources=wanted[:, 0].copy()) if sent.max() > 1 else network

    @classmethod
    def from_side_information(cls, held: Sequence[Sequence[int]], most_arcs: int = MAX_ARCS) -> "Network":
        """Build the network of an index-coding problem: the receiver of `v` holds `held[v]`, and hears all the rest."""
        for v, messages in enumerate(held):
            for u in messages:
                if u == v or not 0 <= u < len(held):
                    why = "that is the message it wants" if u == v else f"messages are numbered 0 to {len(held) - 1}"
                    raise InputError(f"side_information: receiver {v} cannot hold {u}: {why}", "side_information")
        pairs = [(u, v) for v, messages in enumerate(held) for u in messages]
        return cls.from_arcs(len(held), pairs).complement(most_arcs)

    @classmethod
    def from_networkx(cls, graph: "nx.Graph") -> Self:
        """Build a network whose messages follow the graph's node order, unless the nodes are `0 … n − 1` already."""
        nodes = range(len(graph)) if set(graph) == set(range(len(graph))) else graph
        number = {node: i for i, node in enumerate(nodes)}
        pairs = [(number[u], number[v]) for u, v in graph.edges()]
        return (cls.from_arcs if graph.is_directed() else cls.from_edges)(len(number), pairs)

    def to_dict(self) -> dict[str, Any]:
        """Return the conflict graph as a request spells it."""
        return {"messages": self.messages, "arcs": self.arcs.tolist()}

    def to_networkx(self) -> "nx.DiGraph":
        import networkx as nx

        graph = nx.empty_graph(self.messages, create_using=nx.DiGraph)
        graph.add_edges_from(self.arcs.tolist())
        return graph

    @property
    def source_of(self) -> Ints:
        return np.arange(self.messages) if self.sources is None else self.sources

    @cached_property
    def heard(self) -> Adjacency:
        """List, for each message, the other messages that its receiver hears."""
        return Adjacency.from_pairs(self.messages, self.arcs[:, 1], self.arcs[:, 0])

    @cached_property
    def hearers(self) -> Adjacency:
        """List, for each message, the other messages whose receivers hear it."""
        return Adjacency.from_pairs(self.messages, self.arcs[:, 0], self.arcs[:, 1])

    @property
    def neighbors(self) -> Adjacency:
        """List, for each message, those that it conflicts with in either direction."""
        return self._conflicts[0]

    @property
    def directions(self) -> NDArray[np.uint8]:
        """Say, for each entry of `neighbors`, whether the row's message HEARS it, is HEARD_BY it, or both."""
        return self._conflicts[1]

    @cached_property
    def _conflicts(self) -> tuple[Adjacency, NDArray[np.uint8]]:
        from lcg_core.problem.neighbors import merged_rows

        start, members, directions = merged_rows(self.messages, self.arcs, HEARS, HEARD_BY)
        return Adjacency(start, members), directions

    def complement(self, most_arcs: int = MAX_ARCS) -> "Network":
        """Take each arc `(u, v)` to mean that the receiver of `v` holds `u`, and return the network of the rest."""
        if (arcs := self.messages * (self.messages - 1) - len(self.arcs)) > most_arcs:
            raise TooLargeError(
                f"the side information leaves {arcs:,} arcs, and the limit is {most_arcs:,}", "side_information"
            )
        hears = np.ones((self.messages, self.messages), bool)
        hears[self.arcs[:, 0], self.arcs[:, 1]] = False
        return Network.from_arcs(self.messages, np.argwhere(hears))

    def subnetwork(self, messages: Ints) -> "Network":
        """Return the network among `messages` alone, which are renumbered in the order given."""
        number = np.full(self.messages, -1)
        number[messages] = np.arange(len(messages))
        arcs = number[self.arcs]
        part = Network.from_arcs(len(messages), arcs[(arcs[:, 0] >= 0) & (arcs[:, 1] >= 0)])
        return part if self.sources is None else replace(part, sources=self.sources[messages])

    def split(self, streams: int) -> "Network":
        """Make one node for each stream: message `v` becomes nodes `v·streams … (v + 1)·streams − 1`.

        The copies of a message hear each other, and every copy of what it hears. To merge an
        assignment back, reshape it to (messages, streams).
        """
        if streams == 1:
            return self
        copies = np.indices((streams, streams)).reshape(2, -1).T
        loops = np.column_stack([np.arange(self.messages)] * 2)
        arcs = np.concatenate([self.arcs, loops])[:, None] * streams + copies
        return replace(Network.from_arcs(self.messages * streams, arcs), sources=self.source_of.repeat(streams))


def _distinct(codes: Ints) -> Ints:
    """Sort and drop repeats, faster than `np.unique` on the short and already sorted arrays that most networks have."""
    if not np.count_nonzero(codes[1:] <= codes[:-1]):
        return codes
    codes = np.sort(codes)
    return codes[np.concatenate([[True], codes[1:] != codes[:-1]])]


def _links(topology: Any) -> Any:
    from scipy import sparse

    if not sparse.issparse(topology):
        if isinstance(topology, list) and len(widths := {np.size(row) for row in topology}) > 1:
            raise InputError(f"the topology's rows differ in length: from {min(widths)} to {max(widths)}", "topology")
        topology = np.asarray(topology)
    if topology.ndim != 2 or 0 in topology.shape or topology.dtype.kind not in "biuf":
        raise InputError("a topology is a matrix of 0 and 1, with at least one row and one column", "topology")
    links = sparse.coo_array(topology.astype(np.float64))
    links.sum_duplicates()
    if (wrong := np.flatnonzero((links.data != 0) & (links.data != 1))).size:
        k = wrong[0]
        raise InputError(
            f"topology[{links.row[k]}][{links.col[k]}] is {links.data[k]:g}, not 0 or 1. For gains, see lcg.from_gains",
            "topology",
        )
    return links.tocsr()
