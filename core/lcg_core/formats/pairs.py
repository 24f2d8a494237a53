"""Pairs of messages to a network, with a plain account of the direction that was taken."""

from typing import Literal

import numpy as np

from lcg_core.formats.document import GAINS_FLAGS, ReadOptions
from lcg_core.network import HEARD_BY, MUTUAL, Ints, Network

Habit = Literal["undirected", "undirected unless mixed", "directed"]


def pairs_network(messages: int, pairs: Ints, reading: ReadOptions, habit: Habit) -> tuple[Network, list[str]]:
    """`habit` is what the format usually means. It is mixed if some pairs stand both ways and some do not."""
    notes = list(reading.unused("a list of pairs", "transpose", *GAINS_FLAGS))
    if loops := len(np.unique(pairs[pairs[:, 0] == pairs[:, 1]])):
        notes.append(f"dropped the self-loops at {loops} of the messages")
    network = Network.from_arcs(messages, pairs)
    one_way, mutual = (np.count_nonzero(network.directions == kind) for kind in (HEARD_BY, MUTUAL))
    usual = "undirected" if habit == "undirected" or (habit != "directed" and not mutual) else "directed"
    direction = reading.direction or usual
    if not one_way:
        return network, [f"{messages} messages and {mutual // 2} conflicts, each listed both ways", *notes]
    if direction == "undirected":
        network = Network.from_edges(messages, network.arcs)
        note = f"{messages} messages and {len(network.arcs) // 2} undirected conflicts"
    else:
        note = f"{messages} messages and {len(network.arcs)} arcs, 'u v' meaning that v hears u"
    if not reading.direction and habit != "undirected":
        other = "directed" if direction == "undirected" else "undirected"
        cause = "only some pairs stand both ways" if mutual else "no pair stands both ways"
        notes.insert(0, f"{cause}: if the graph is {other}, pass --direction {other}")
    return network, [note, *notes]
