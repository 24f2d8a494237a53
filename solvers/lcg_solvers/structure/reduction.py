"""Set aside the messages that can copy another's vectors.

If `u` hears all that `v` hears, and is heard wherever `v` is, then `v` can send what `u` sends: no
receiver meets a new direction. That holds for every scheme, target and bound.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel

MOST_STAND_INS_TRIED = 64  # For each message. Without a limit, a hub would make the reduction quadratic.


@dataclass(frozen=True, eq=False)
class Reduction:
    """A reduction is the `network` of the `kept` messages. Original message `v` copies its message `stand_in[v]`."""

    network: Network
    kept: Ints
    stand_in: Ints

    @classmethod
    def none(cls, network: Network) -> Self:
        return cls(network, everyone := np.arange(network.messages), everyone)

    @classmethod
    def of(cls, network: Network, antennas: int = 1) -> Self:
        """Reduce a network, unless its arcs leave something out: its needs, or that several antennas part a copy."""
        if antennas > 1 or network.groupcast:
            return cls.none(network)
        copied = _dominators(network.neighbors, network.directions)
        stays = copied == np.arange(network.messages)
        kept = np.flatnonzero(stays)
        return cls(network if stays.all() else network.subnetwork(kept), kept, (stays.cumsum() - 1)[copied])

    def lift(self, assignment: Ints, streams: int) -> Ints:
        """Carry an assignment from the reduced network to the original, both split for `streams`."""
        return assignment[(self.stand_in[:, None] * streams + np.arange(streams)).ravel()]

    def among_kept(self, messages: list[int]) -> list[int]:
        """Return the stand-ins of these messages. Those of a clique or an acyclic set form one too."""
        return self.stand_in[messages].tolist()


@kernel(interpretable=True)
def _dominators(graph: Adjacency, directions: NDArray[np.uint8]) -> Ints:
    size = len(graph.start) - 1
    copied, anyone, changed = np.arange(size), (graph.start[1:] - graph.start[:-1]).argmax(), True
    while changed:
        changed = False
        for v in range(size):
            if copied[v] != v:
                continue
            hub = -1  # A stand-in is a neighbour of each neighbour, so look among those of the quietest.
            for u in graph.members[graph.start[v] : graph.start[v + 1]]:
                quieter = hub < 0 or graph.start[u + 1] - graph.start[u] < graph.start[hub + 1] - graph.start[hub]
                if copied[u] == u and quieter:
                    hub = u
            if hub < 0:
                while copied[anyone] != anyone:
                    anyone = copied[anyone]
                copied[v] = anyone
                continue
            for u in graph.members[
                graph.start[hub] : min(graph.start[hub + 1], graph.start[hub] + MOST_STAND_INS_TRIED)
            ]:
                if u != v and copied[u] == u and _covers(graph, directions, copied, u, v):
                    copied[v], changed = u, True
                    break
    for v in range(size):
        while copied[copied[v]] != copied[v]:
            copied[v] = copied[copied[v]]
    return copied


@kernel(forceinline=True)
def _covers(graph: Adjacency, directions: NDArray[np.uint8], copied: Ints, u: int, v: int) -> bool:
    at, end = graph.start[u], graph.start[u + 1]
    for link in range(graph.start[v], graph.start[v + 1]):
        w = graph.members[link]
        if copied[w] == w:
            while at < end and graph.members[at] < w:
                at += 1
            if at == end or graph.members[at] != w or directions[link] & ~directions[at]:
                return False
    return True
