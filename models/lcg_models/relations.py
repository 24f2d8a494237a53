"""The weighted graph on deferred messages along which the network passes its vectors.

There are three relations. CONFLICT joins neighbours. DIRECTION is positive towards a message that is
only heard, and negative towards one that only hears. ALIGNMENT joins messages that are heard together
by a receiver which could run out of dimensions, and which therefore gain by choosing alike.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import HEARD_BY, HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch, next_sibling
from lcg_envs.instance import Constraint
from lcg_envs.spans import Spans
from lcg_models.effects import Effects

CONFLICT, DIRECTION, ALIGNMENT = range(3)
RELATIONS = 3

CROWD = 24  # A receiver with more deferred messages than this adds no pairs: they grow as the square.


class Graph(NamedTuple):
    """Sparse rows: the partners of node `i` are `partner[start[i]:start[i + 1]]`."""

    start: Ints
    partner: Ints
    weight: NDArray[np.float32]  # (entries, RELATIONS)


def channel_relations(width: int) -> Ints:
    """Say along which relation each channel of the default network travels."""
    return np.array([CONFLICT, CONFLICT, DIRECTION, ALIGNMENT])[4 * np.arange(width) // width]


@kernel(nogil=True)
def message_graph(batch: Batch, found: Spans, facts: Effects, deferred: Ints, owner: Ints) -> Graph:
    """Node `i` is message `deferred[i]`."""
    node = np.empty(len(batch.messages), np.int64)
    room = 0
    for i, v in enumerate(deferred):
        fact, episode, sibling = facts.messages[v], batch.episodes[owner[i]], v
        while sibling >= 0:
            node[sibling], sibling = i, next_sibling(batch, sibling, v)
        room += min(episode.deferred, fact.rivals + CROWD * fact.hearers * (episode.constraint != Constraint.COLORING))
    start, partner = np.zeros(len(deferred) + 1, np.int64), np.empty(room, np.int64)
    graph = Graph(start, partner, np.zeros((room, RELATIONS), np.float32))
    place = np.full(len(deferred), -1)
    for i, v in enumerate(deferred):
        episode, rivals = batch.episodes[owner[i]], max(facts.messages[v].rivals, 1)
        scale = min(rivals**-0.5, 4 / rivals)  # Near a sum at the degrees of training, a mean far past them.
        size, sibling = start[i], v
        while sibling >= 0:
            for link in range(batch.start[sibling], batch.start[sibling + 1]):
                u, direction = batch.neighbor[link], batch.direction[link]
                if batch.messages[u].choice == DEFER:
                    if place[node[u]] < start[i]:
                        place[node[u]], partner[size], size = size, node[u], size + 1
                    graph.weight[place[node[u]], CONFLICT] = scale
                    graph.weight[place[node[u]], DIRECTION] += scale * ((direction == HEARS) - (direction == HEARD_BY))
            sibling = next_sibling(batch, sibling, v)
        start[i + 1] = size
        if episode.constraint != Constraint.COLORING:
            _add_aligned(batch, found, facts, v, episode.dimensions, node, place, graph)
    return Graph(start, partner[: start[-1]], graph.weight[: start[-1]])


@kernel
def _add_aligned(
    batch: Batch, found: Spans, facts: Effects, v: int, dimensions: int, node: Ints, place: Ints, graph: Graph
) -> None:
    """Extend the row of `v`, which is the last so far. `place` finds a partner's entry."""
    i, total = node[v], 0.0
    for outward in range(batch.start[v], batch.start[v + 1]):
        w = batch.neighbor[outward]
        waiting, spare = facts.messages[w].waiting, max(0, dimensions - 1 - found.rank[w])
        if not (batch.direction[outward] & HEARD_BY and spare < waiting <= CROWD):
            continue
        weight = (waiting - spare) / (waiting * (spare + 1))
        for inward in range(batch.start[w], batch.start[w + 1]):
            u = batch.neighbor[inward]
            if batch.direction[inward] & HEARS and u != v and batch.messages[u].choice == DEFER:
                if place[node[u]] < graph.start[i]:
                    place[node[u]], graph.partner[graph.start[i + 1]] = graph.start[i + 1], node[u]
                    graph.start[i + 1] += 1
                graph.weight[place[node[u]], ALIGNMENT] += weight
                total += weight
    for entry in range(graph.start[i], graph.start[i + 1]):
        graph.weight[entry, ALIGNMENT] *= 3 / (total + 2)
