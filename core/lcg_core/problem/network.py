"""A network says who wants which message and hears which others, at what relative rates, and over which field."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.needs import Adjacency, Ints, Needs, Wants, distinct
from lcg_core.text.wording import printable

if TYPE_CHECKING:
    import networkx as nx


# These limits turn a mistyped size into an error before it exhausts the memory. An arc takes 16 bytes in each copy.
MAX_MESSAGES = 2_000_000
MAX_ARCS = 100_000_000

HEARS = 1
HEARD_BY = 2
MUTUAL = HEARS | HEARD_BY


@dataclass(frozen=True, eq=False)
class Network:
    """A network has messages `0 … messages − 1`, and a *need* for each message at each receiver that wants it.

    A link `(u, k)` says that need `k` hears message `u`. If the network is `holding`, it says that the need holds `u`
    and hears whatever else it has no link to. So a network takes as much room as its statement, and each other view,
    such as `arcs`, `needs` or `held`, is made when it is first asked for.

    `links` has shape (m, 2) and is sorted, without repeats, and no need has a link to its own message. The `from_`
    constructors see to that.
    """

    messages: int
    links: Ints
    sources: Ints | None = None  # Of each message, where some share one. That matters to several antennas.
    stated_needs: Wants | None = None  # They are left out where receiver `v` wants message `v`, and no other does.
    weights: Ints | None = None  # Message `v` is to get `weights[v]` times the DoF. By default each has 1.
    field: int | None = None  # Schemes decode modulo this prime, and by default over the rationals.
    labels: tuple[str, ...] | None = None  # What statements about the network call its messages, and its receivers
    receiver_labels: tuple[str, ...] | None = None
    holding: bool = False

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
        codes = distinct(given[~loops] if np.count_nonzero(loops := sources == receivers) else given)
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
    def from_needs(
        cls, messages: int, wanted: Ints, receivers: Ints, needs: Ints, others: Ints, holding: bool = False
    ) -> Self:
        """Build a network in which `receivers[k]` wants `wanted[k]`, and need `needs[i]` hears or holds `others[i]`."""
        present, first = np.unique(wanted, return_index=True)
        if len(present) < messages:
            unwanted = np.setdiff1d(np.arange(len(present) + 1), present)[0]
            raise InputError(f"no receiver wants message {unwanted}", "receivers")
        order, kept = np.append(first, np.delete(np.arange(len(wanted)), first)), others != wanted[needs]
        codes = distinct(others[kept].astype(np.int64) * len(wanted) + np.argsort(order)[needs[kept]])
        is_plain = len(wanted) == messages and np.array_equal(wanted, receivers)
        stated = None if is_plain else Wants(wanted[order], receivers[order])
        return cls(messages, np.column_stack(np.divmod(codes, len(wanted))), stated_needs=stated, holding=holding)

    @classmethod
    def from_topology(cls, topology: Any, demands: Any = None, most_arcs: int = MAX_ARCS) -> Self:
        """Build a network from a dense or sparse matrix: `topology[j][i]` is 1 where destination `j` hears source `i`.

        Each demand `(source, destination)` is a message, and its destination may be a list of several. By default
        source `i` serves destination `i`.
        """
        links = _links(topology)
        height, width = links.shape
        if demands is None:
            if height != width:
                raise InputError(f"a {height} × {width} topology needs demands, as it is not square", "demands")
            demands = np.column_stack([np.arange(height)] * 2)
        message, wanted = _deliveries(demands)
        if not len(wanted):
            raise InputError("there are no demands", "demands")
        if (outside := np.flatnonzero(((wanted < 0) | (wanted >= (width, height))).any(axis=1))).size:
            raise InputError(
                f"demand {wanted[outside[0]].tolist()} is out of range: "
                f"there are {width} sources and {height} destinations, numbered from 0",
                "demands",
            )
        sources = wanted[np.unique(message, return_index=True)[1], 0]
        sent, received = np.bincount(sources, minlength=width), np.bincount(wanted[:, 1], minlength=height)
        if (arcs := int(received @ (links @ sent)) - len(wanted)) > most_arcs:
            raise TooLargeError(f"the topology has {arcs:,} arcs, and the limit is {most_arcs:,}", "topology")
        hears = links[wanted[:, 1]][:, sources]
        if (unlinked := np.flatnonzero(hears[np.arange(len(wanted)), message] == 0)).size:
            source, destination = wanted[unlinked[0]]
            raise InputError(
                f"demand [{source}, {destination}] has no link: "
                f"destination {destination} does not hear source {source}",
                "demands",
            )
        hearing, heard = (ends.astype(np.int64) for ends in hears.nonzero())
        network = cls.from_needs(len(sources), message, wanted[:, 1].copy(), hearing, heard)
        return replace(network, sources=sources) if sent.max() > 1 else network

    @classmethod
    def from_side_information(cls, held: Sequence[Sequence[int]], most_arcs: int = MAX_ARCS) -> "Network":
        """Build the network of an index-coding problem: the receiver of `v` holds `held[v]`, and hears all the rest."""
        receivers = np.arange(len(held)).repeat([len(messages) for messages in held])
        others = np.fromiter(chain.from_iterable(held), np.int64)
        if (wrong := np.flatnonzero((others == receivers) | (others < 0) | (others >= len(held)))).size:
            u, v = others[wrong[0]], receivers[wrong[0]]
            why = "that is the message it wants" if u == v else f"messages are numbered 0 to {len(held) - 1}"
            raise InputError(f"side_information: receiver {v} cannot hold {u}: {why}", "side_information")
        return cls.from_arcs(len(held), np.column_stack([others, receivers])).complement(most_arcs)

    @classmethod
    def from_networkx(cls, graph: "nx.Graph") -> Self:
        """Build a network whose messages follow the graph's node order, unless the nodes are `0 … n − 1` already."""
        nodes = range(len(graph)) if set(graph) == set(range(len(graph))) else graph
        number = {node: i for i, node in enumerate(nodes)}
        pairs = [(number[u], number[v]) for u, v in graph.edges()]
        return (cls.from_arcs if graph.is_directed() else cls.from_edges)(len(number), pairs)

    def to_dict(self, side_information: bool = False) -> dict[str, Any]:
        """Return the network as a request spells it: by its arcs, or else by what its receivers hear or know."""
        request: dict[str, Any] = {"messages": self.messages}
        if side_information and self.holding and not self.stated_needs:
            request = {"side_information": [self.held.row(v).tolist() for v in range(self.messages)]}
        elif self.groupcast or side_information:
            wanted, labels = self.wants
            request["receivers"] = []
            for needs in np.split(order := np.lexsort((wanted, labels)), np.flatnonzero(np.diff(labels[order])) + 1):
                wants = wanted[needs].tolist()
                others = np.setdiff1d(self.held.row(needs[0]) if side_information else self.heard_at(needs[0]), wants)
                request["receivers"].append({"wants": wants, "knows" if side_information else "hears": others.tolist()})
        else:
            request["arcs"] = self.arcs.tolist()
        if self.weights is not None:
            request["weights"] = self.weights.tolist()
        return request | {"field": self.field} if self.field else request

    def asking(self, weights: Sequence[int] | None = None, field: int | None = None) -> "Network":
        """Return the network with these weights and this field. What is None stays as it is."""
        if weights is None:
            return replace(self, field=field) if field else self
        if len(weights) != self.messages:
            raise InputError(f"weights: there are {len(weights):,}, and {self.messages:,} messages", "weights")
        if not any(weights):
            raise InputError("weights: at least one must be above 0", "weights")
        return replace(self, weights=np.array(weights, np.int64), field=field or self.field)

    def to_networkx(self) -> "nx.DiGraph":
        import networkx as nx

        graph = nx.empty_graph(self.messages, create_using=nx.DiGraph)
        graph.add_edges_from(self.arcs.tolist())
        return graph

    @property
    def source_of(self) -> Ints:
        return np.arange(self.messages) if self.sources is None else self.sources

    @property
    def weight_of(self) -> Ints:
        return np.ones(self.messages, np.int64) if self.weights is None else self.weights

    def message_name(self, message: int) -> str:
        return printable(self.labels[message]) if self.labels else str(message)

    def receiver_name(self, receiver: int) -> str:
        """A receiver without a name of its own has that of its message, if each message has one receiver."""
        if self.receiver_labels:
            return printable(self.receiver_labels[receiver])
        return str(receiver) if self.stated_needs else self.message_name(receiver)

    def weight(self, messages: Collection[int]) -> int:
        """Add up the weights of some messages."""
        return len(messages) if self.weights is None else int(self.weights[list(messages)].sum())

    @property
    def groupcast(self) -> bool:
        """Say whether some message is wanted by several receivers."""
        return self.stated_needs is not None and len(self.stated_needs.wanted) > self.messages

    @cached_property
    def wants(self) -> Wants:
        return self.stated_needs or Wants(everyone := np.arange(self.messages), everyone)

    @cached_property
    def arcs(self) -> Ints:
        """List the arcs `(u, v)` of the conflict graph, where some receiver of `v` hears `u`, in sorted order.

        A colouring need heed only the arcs. A scheme must decode at each of the `needs`, which in groupcast say more.
        """
        links = self._missing_links() if self.holding else self.links
        if not self.groupcast:
            return links
        return Network.from_arcs(self.messages, np.column_stack([links[:, 0], self.wants.wanted[links[:, 1]]])).links

    @cached_property
    def held(self) -> Adjacency:
        """List, for each need, the messages that its receiver holds, or in other words does not hear."""
        return self._by_need(self.links if self.holding else self._missing_links())

    @property
    def held_share(self) -> float:
        """Return the share of the other messages that a need holds on average."""
        share = len(self.links) / max(1, len(self.wants.wanted) * (self.messages - 1))
        return share if self.holding else 1 - share

    def heard_at(self, need: int) -> Ints:
        """List the other messages that one need hears."""
        if not self.holding:
            return self.needs.heard.row(need)
        hears = np.ones(self.messages, bool)
        hears[self.held.row(need)] = hears[self.wants.wanted[need]] = False
        return hears.nonzero()[0]

    def _missing_links(self) -> Ints:
        wanted = self.wants.wanted
        missing = np.arange(self.messages)[:, None] != wanted
        missing[self.links[:, 0], self.links[:, 1]] = False
        return np.column_stack(missing.nonzero())

    def _by_need(self, links: Ints) -> Adjacency:
        return Adjacency.from_pairs(len(self.wants.wanted), links[:, 1], links[:, 0])

    @cached_property
    def needs(self) -> Needs:
        if self.groupcast:
            heard = self._by_need(self._missing_links() if self.holding else self.links)
            return Needs.of(self.messages, *self.wants, heard)
        everyone, start = self.wants.wanted, self.arcs[:, 0].searchsorted(np.arange(self.messages + 1))
        touched = Adjacency(start + np.arange(len(start)), np.insert(self.arcs[:, 1], start[:-1], everyone))
        return Needs(*self.wants, self.heard, touched)  # `Needs.of` would sort the arcs again.

    @cached_property
    def heard(self) -> Adjacency:
        """List, for each message, the other messages that its receivers hear."""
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
        if self.groupcast:
            raise InputError("a groupcast network says for each receiver what it knows, and has no complement")
        if (arcs := self.messages * (self.messages - 1) - len(self.arcs)) > most_arcs:
            raise TooLargeError(
                f"the side information leaves {arcs:,} arcs, and the limit is {most_arcs:,}", "side_information"
            )
        return Network(self.messages, self.arcs, holding=True)

    def subnetwork(self, messages: Ints) -> "Network":
        """Return the network among `messages` alone, which are renumbered in the order given."""
        number = np.full(self.messages, -1)
        number[messages] = np.arange(len(messages))
        if self.stated_needs is None:
            links = number[self.links]
            part = Network.from_arcs(len(messages), links[(links[:, 0] >= 0) & (links[:, 1] >= 0)])
        else:
            wanted, receivers = number[self.wants.wanted], self.wants.receivers
            others, needs, kept = number[self.links[:, 0]], self.links[:, 1], wanted >= 0
            inside = (others >= 0) & kept[needs]
            renumbered = (kept.cumsum() - 1)[needs[inside]]
            part = Network.from_needs(len(messages), wanted[kept], receivers[kept], renumbered, others[inside])
        sources, weights = (None if values is None else values[messages] for values in (self.sources, self.weights))
        return replace(part, sources=sources, weights=weights, field=self.field, holding=self.holding)

    def split(self, streams: int = 1) -> "Network":
        """Make one node for each stream: message `v` becomes the next `weights[v] · streams` nodes, of weight 1.

        The copies of a message hear each other, and every copy of what it hears. To merge an assignment back without
        weights, reshape it to (messages, streams).
        """
        if streams == 1 and self.weights is None:
            return self
        counts, wants = self.weight_of * streams, self.wants
        copies = Adjacency(np.append(0, counts.cumsum()), np.arange(counts.sum()))
        need, wanted = copies.pairs(wants.wanted)
        needs, others = (self.held if self.holding else self.needs.heard).pairs(need)
        if not self.holding:
            needs, others = np.append(needs, np.arange(len(need))), np.append(others, wants.wanted[need])
        link, others = copies.pairs(others)
        receivers = wants.receivers[need] if self.groupcast or self.weights is not None else wanted
        nodes = Network.from_needs(len(copies.members), wanted, receivers, needs[link], others, self.holding)
        return replace(nodes, sources=self.source_of.repeat(counts), field=self.field)

    def split_size(self, streams: int = 1) -> int:
        """Count the arcs and the nodes that `split` would make, an arc counting once for each need that it reaches."""
        if self.weights is None:
            linked, needs, messages = len(self.links), len(self.wants.wanted), self.messages
            return (needs * messages - linked if self.holding else linked + needs) * streams**2
        own = self.weights[self.wants.wanted]
        linked = int(self.weights[self.links[:, 0]] @ own[self.links[:, 1]])
        return int(own.sum() * self.weights.sum() - linked if self.holding else linked + own @ own) * streams**2

    def of_needs(self) -> "Network":
        """Return the unicast network with a message for each need. It hears the needs of the messages that it hears."""
        wanted, _, heard, _ = self.needs
        hearing, interfering = heard.pairs()
        link, others = Adjacency.grouping(self.messages, wanted, np.arange(len(wanted))).pairs(interfering)
        network = Network.from_arcs(len(wanted), np.column_stack([others, hearing[link]]))
        return replace(network, weights=None if self.weights is None else self.weights[wanted])


def _deliveries(demands: Any) -> tuple[Ints, Ints]:
    """Return a message and a row (source, destination) for each destination of each demand."""
    if not isinstance(demands, list | tuple):
        pairs = np.asarray(demands, dtype=np.int64).reshape(-1, 2)
        return np.arange(len(pairs)), pairs
    rows = []
    for v, (source, to) in enumerate(demands):
        if not len(destinations := to if isinstance(to, list | tuple | np.ndarray) else [to]):
            raise InputError(f"demands[{v}]: no destination wants this message", "demands")
        rows += [(v, source, destination) for destination in dict.fromkeys(destinations)]
    table = np.array(rows, np.int64).reshape(-1, 3)
    return table[:, 0].copy(), table[:, 1:]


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
