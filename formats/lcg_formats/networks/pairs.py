"""This turns pairs into a network, with a plain account of the direction that was taken."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.network import HEARD_BY, MAX_MESSAGES, MUTUAL, Ints, Network
from lcg_formats.document import GAINS_FLAGS, Document, Reading
from lcg_formats.names import DESTINATION, end_in, natural, words
from lcg_formats.networks.links import ASK_FOR_LINKS, Links, device_ends, links_by_name, stated_links
from lcg_formats.numbers import BLANKS, is_value, whole
from lcg_formats.questions import question

# This is what a format means by a pair. Where it is not certain, pairs of which only some stand both ways are arcs.
Habit = Literal["directed", "undirected", "usually directed", "usually undirected", "unknown"]
DIRECTIONS = {"--direction directed": "each is one arc", "--direction undirected": "each is a conflict both ways"}
VERTEX_WEIGHTS = "left out the weights of the vertices: every message gets the same rate, unless --weights lists them"
LEAST_ID = 10  # Numbers that start here are ids, as 101 and 102 are.
MOST_UNLISTED, SPARSEST = 20, 4  # Numbers from 0 or 1 are ids too, if they span this many and so many for each.
STRAY = re.compile(r"[^\[({]*[\])}].*|[\[({][^\])}]*|[\[{].*[\]}]|.*[;=]|#?N/A|NaN|nan")  # This is no label.


class Nodes(NamedTuple):
    """`numbers` count from 0. The file calls the nodes by `labels`, or else by numbers from `first`."""

    numbers: dict[str, int]
    size: int
    labels: tuple[str, ...] | None = None
    first: int = 0

    def __str__(self) -> str:
        return "labelled" if self.labels else f"numbered from {self.first}"


@dataclass(frozen=True)
class Pairs:
    """`ends` has a row `(u, v)` for each pair, with numbers below `nodes`. `kind` says what the file was read as."""

    kind: str
    nodes: int
    ends: Ints
    habit: Habit
    labels: tuple[str, ...] | None = None
    first: int = 0  # Without labels, the file's numbers count from this.
    doubts: tuple[str, ...] = ()


def number_nodes(lines: Mapping[str, int], count: int | None = None) -> Nodes:
    """Whole numbers count from 0 if there is a 0, and otherwise from 1, unless they are too sparse and so are labels.

    `lines` has the line of each name. A number that is left out is a node too, within `count` if that is known.
    """
    numeric, values = sum(map(is_value, lines)), {name: n for name in lines if (n := whole(name)) is not None}
    are_numbers = numeric == len(lines) or 2 * numeric > len(lines) > 2  # Among numbers, text is more likely a slip.
    if faulty := lines.keys() - values if are_numbers else {x for x in lines if STRAY.fullmatch(x) or x in BLANKS}:
        line, name = min((lines[name], name) for name in faulty)
        raise InputError(f"line {line}: {name!r:.40} is not a message's {'number' if are_numbers else 'label'}")
    if not are_numbers:
        labels = tuple(sorted(lines, key=natural))
        return Nodes({name: i for i, name in enumerate(labels)}, len(labels), labels)
    distinct = sorted(set(values.values()))
    first, usual = min(distinct[0], 1), MOST_UNLISTED + SPARSEST * len(distinct) if distinct[0] <= 1 else 0
    size = distinct[-1] - first + 1
    if size <= (count or max(usual, 2 * len(distinct) if distinct[0] < LEAST_ID else 0, LEAST_ID - 1)):
        return Nodes({name: value - first for name, value in values.items()}, size, first=first)
    place = {value: i for i, value in enumerate(distinct)}
    return Nodes({name: place[value] for name, value in values.items()}, len(place), tuple(map(str, distinct)))


def read_pairs(pairs: Pairs, reading: Reading) -> Document:
    """Take the pairs for conflicts between messages, unless `--links` or their names show them to join devices."""
    unused = reading.unused("a list of pairs", *GAINS_FLAGS, *([] if reading.side_information else ["transpose"]))
    pairs = replace(pairs, doubts=(*unused, *pairs.doubts))
    if reading.links and pairs.nodes <= MAX_MESSAGES:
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
        raise question("no pair stands both ways", DIRECTIONS)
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
    roles = device_ends(devices)
    if roles is None or (roles[pairs.ends[:, 0]] == roles[pairs.ends[:, 1]]).any():
        return None
    heard = np.where(roles[pairs.ends[:, :1]] == DESTINATION, pairs.ends[:, ::-1], pairs.ends)
    if links := links_by_name(devices):
        direct = len(set(map(tuple, links.ends.tolist())).intersection(map(tuple, heard.tolist())))
        if direct == len(links.ends) or (not direct and end_in(words(devices[0])) is not None):
            return _topology(pairs, heard, links, reading)
    if reading.direction:
        return None
    doubt = f"names such as {devices[0]!r:.40} do not pair up into listed links. If they are devices, {ASK_FOR_LINKS}"
    raise question(doubt, {"--direction directed": "they are messages"})


def _topology(pairs: Pairs, heard: Ints, links: Links, reading: Reading) -> Document:
    """Build the network of `links`, where the second device of each row of `heard` hears the first."""
    from scipy import sparse

    sources, destinations = np.unique(np.concatenate([heard, links.ends]), axis=0).T
    topology = sparse.coo_array((np.ones(len(sources)), (destinations, sources)), (pairs.nodes, pairs.nodes))
    network = Network.from_topology(topology, links.ends, reading.most_arcs)
    note = f"read as {pairs.kind}, from transmitters to receivers, {links.how}"
    return Document(network, labels=links.labels, notes=(note, *pairs.doubts))
