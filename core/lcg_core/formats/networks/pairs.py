"""This turns pairs into a network, with a plain account of the direction that was taken."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import GAINS_FLAGS, Document, Reading
from lcg_core.formats.names import DESTINATION
from lcg_core.formats.networks.links import (
    ASK_FOR_LINKS,
    Links,
    device_roles,
    is_spelt_out,
    links_by_name,
    stated_links,
)
from lcg_core.problem.network import HEARD_BY, MUTUAL, Ints, Network

# This is what a format means by a pair. Where it is not certain, pairs of which only some stand both ways are arcs.
Habit = Literal["directed", "undirected", "usually directed", "usually undirected", "unknown"]


@dataclass(frozen=True)
class Pairs:
    """`ends` has a row `(u, v)` for each pair, with numbers below `nodes`. `kind` says what the file was read as.

    The file calls the nodes by `labels`, or else by numbers that count from `first`.
    """

    kind: str
    nodes: int
    ends: Ints
    habit: Habit
    labels: tuple[str, ...] | None = None
    first: int = 0
    doubts: tuple[str, ...] = ()


def read_pairs(pairs: Pairs, reading: Reading) -> Document:
    """Take the pairs for conflicts between messages, unless `--links` or their names show them to join devices."""
    unused = reading.unused("a list of pairs", *GAINS_FLAGS, *["transpose"] * (not reading.side_information))
    pairs = replace(pairs, doubts=(*unused, *pairs.doubts))
    if reading.links:
        devices = pairs.labels or [str(pairs.first + i) for i in range(pairs.nodes)]
        both_ways = (reading.direction or pairs.habit) == "undirected"
        heard = np.concatenate([pairs.ends, pairs.ends[:, ::-1]]) if both_ways else pairs.ends
        return _topology(pairs, heard, stated_links(reading.links, devices), reading)
    if pairs.labels and (document := _between_named_devices(pairs, pairs.labels, reading)):
        return document
    if reading.transpose and reading.side_information:
        pairs = replace(pairs, ends=pairs.ends[:, ::-1], kind=f"{pairs.kind}, with each pair reversed")
    network, (note, *doubts) = _conflicts(pairs, reading)
    return Document(network, labels=pairs.labels, notes=(f"read as {pairs.kind}: {note}", *doubts, *pairs.doubts))


def _conflicts(pairs: Pairs, reading: Reading) -> tuple[Network, list[str]]:
    size, ends, doubts = pairs.nodes, pairs.ends, []
    if loops := len(np.unique(ends[ends[:, 0] == ends[:, 1]])):
        doubts.append(f"dropped the self-loops at {loops} of the messages")
    network = Network.from_arcs(size, ends)
    one_way, mutual = (np.count_nonzero(network.directions == kind) for kind in (HEARD_BY, MUTUAL))
    if not one_way:
        return network, [f"{size} messages and {mutual // 2} conflicts, each listed both ways", *doubts]
    if pairs.habit == "unknown" and not (mutual or reading.direction):
        raise InputError(
            "no pair stands both ways, so each could be one arc (--direction directed) "
            "or a conflict both ways (--direction undirected)",
            "direction",
        )
    undirected = pairs.habit == "undirected" or (pairs.habit == "usually undirected" and not mutual)
    direction = reading.direction or ("undirected" if undirected else "directed")
    if direction == "undirected":
        network = Network.from_edges(size, network.arcs)
        note = f"{size} messages and {len(network.arcs) // 2} undirected conflicts"
    else:
        verb = "holds" if reading.side_information else "hears"
        note = f"{size} messages and {len(network.arcs)} arcs, 'u v' meaning that v {verb} u"
    if not reading.direction and pairs.habit != direction:
        other = "directed" if direction == "undirected" else "undirected"
        cause = "only some pairs stand both ways" if mutual else "no pair stands both ways"
        doubts.insert(0, f"{cause}: if the graph is {other}, pass --direction {other}")
    return network, [note, *doubts]


def _between_named_devices(pairs: Pairs, devices: tuple[str, ...], reading: Reading) -> Document | None:
    """Read pairs such as `tx1 rx2`, in either order. Return None if they are conflicts between messages."""
    roles = device_roles(devices)
    if roles is None or (roles[pairs.ends[:, 0]] == roles[pairs.ends[:, 1]]).any():
        return None
    heard = np.where(roles[pairs.ends[:, :1]] == DESTINATION, pairs.ends[:, ::-1], pairs.ends)
    if links := links_by_name(devices):
        direct = len(set(map(tuple, links.ends.tolist())).intersection(map(tuple, heard.tolist())))
        if direct == len(links.ends) or (not direct and is_spelt_out(devices[0])):
            return _topology(pairs, heard, links, reading)
    if reading.direction:
        return None
    raise InputError(
        f"names such as {devices[0]!r:.40} look like devices, but they do not pair up into listed links. "
        f"If they are devices, {ASK_FOR_LINKS}. If they are messages, pass --direction",
        "links",
    )


def _topology(pairs: Pairs, heard: Ints, links: Links, reading: Reading) -> Document:
    """Build the network of `links`, where the second device of each row of `heard` hears the first."""
    from scipy import sparse

    sources, destinations = np.unique(np.concatenate([heard, links.ends]), axis=0).T
    topology = sparse.coo_array((np.ones(len(sources)), (destinations, sources)), (pairs.nodes, pairs.nodes))
    network = Network.from_topology(topology, links.ends, reading.most_arcs)
    note = f"read as {pairs.kind}, from transmitters to receivers, {links.how}"
    return Document(network, labels=links.labels, notes=(note, *pairs.doubts))
