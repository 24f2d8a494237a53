"""Largest cliques and acyclic sets, by one branch and bound.

An acyclic set is a clique whose one-way arcs form no cycle: it can be ordered so that each message hears
all earlier ones, and it bounds every scheme. A plain clique bounds orthogonal access alone.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from lcg_core.bound import Bound
from lcg_core.network import HEARS, Adjacency, Ints, Network

Flags = NDArray[np.bool_]

WORK = 5_000_000  # Enough to be exact at the paper's sizes.
WINDOW = 1024  # The most neighbours of one message that are searched.
UNLIMITED = 2**62


class Found(NamedTuple):
    messages: list[int]
    largest: bool  # Whether it is proved that none is larger


def largest_clique(network: Network, work: int = WORK, enough: int = UNLIMITED) -> Found:
    """The search stops early at a set of size `enough`."""
    return _largest(network, np.zeros(len(network.neighbors.members), dtype=bool), work, enough)


def largest_acyclic(network: Network, work: int = WORK, enough: int = UNLIMITED) -> Found:
    """The messages come in the proving order."""
    return _largest(network, network.directions == HEARS, work, enough)


def acyclic_bound(network: Network, work: int = WORK) -> Bound:
    return Bound.acyclic(largest_acyclic(network, work).messages)


def _largest(network: Network, one_way: Flags, work: int, enough: int) -> Found:
    order = (-network.neighbors.degrees()).argsort(kind="stable")
    best, complete = _search(network.neighbors, one_way, order, order.argsort(), work, enough)
    return Found(best.tolist(), complete)


@njit(cache=True, nogil=True)
def _search(graph: Adjacency, one_way: Flags, order: Ints, rank: Ints, work: int, enough: int) -> tuple[Ints, bool]:
    """Search each message with its neighbours of higher degree. None gets over a quarter of the work."""
    best, most, complete = np.full(WINDOW, order[0]), np.int64(1), True
    place, members = np.full(len(order), -1), np.empty(WINDOW, np.int64)
    for root in order:
        if graph.start[root + 1] - graph.start[root] < most or most >= enough:
            break
        if work <= 0:
            return best[:most], False
        members[0], size = root, 1
        for link in range(graph.start[root], graph.start[root + 1]):
            if rank[graph.members[link]] < rank[root] and size < WINDOW:
                members[size] = graph.members[link]
                size += 1
        if size <= most:
            continue
        joined, after = _among(graph, one_way, members[:size], place)
        allowed = max(work, 0) // 4 + 100_000
        found, spent = _branch(joined, after, most, enough, allowed)
        work -= spent + 300 + 4 * size * (graph.start[root + 1] - graph.start[root])
        complete = complete and spent <= allowed and size < WINDOW
        for i in range(len(found)):
            best[i] = members[found[i]]
        most = max(most, np.int64(len(found)))
    return best[:most], complete


@njit(cache=True)
def _among(graph: Adjacency, one_way: Flags, members: Ints, place: Ints) -> tuple[Flags, Flags]:
    """Which `members` conflict, and which must come after which. `place` is −1 before and after."""
    size = len(members)
    joined, after = np.zeros((size, size), np.bool_), np.zeros((size, size), np.bool_)
    for i, v in enumerate(members):
        place[v] = i
    for i, v in enumerate(members):
        for link in range(graph.start[v], graph.start[v + 1]):
            j = place[graph.members[link]]
            if j >= 0:
                joined[i, j], after[i, j] = True, one_way[link]
    for v in members:
        place[v] = -1
    return joined, after


@njit(cache=True)
def _branch(joined: Flags, after: Flags, to_beat: int, enough: int, work: int) -> tuple[Ints, int]:
    """A set that holds node 0 and is larger than `to_beat`, or an empty one; and the work spent."""
    size = len(joined)
    pool, classes = np.empty((size + 1, size), np.int64), np.empty((size + 1, size), np.int64)
    left, chosen, scratch = np.zeros(size + 1, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    pool[0, 0], classes[0, 0], left[0] = 0, size, 1
    best, depth, spent = np.empty(0, np.int64), 0, 0
    while depth >= 0 and spent <= work and to_beat < enough:
        left[depth] -= 1
        if left[depth] < 0 or depth + classes[depth, left[depth]] <= to_beat:
            depth -= 1
            continue
        chosen[depth] = v = pool[depth, left[depth]]
        spent += 20 + depth * depth
        if not _order(after, chosen[: depth + 1], scratch):
            continue
        if depth >= to_beat:
            best, to_beat = scratch[: depth + 1].copy(), depth + 1
        kept = 0
        for i in range(left[depth] if depth else size):
            scratch[kept] = pool[depth, i] if depth else i
            kept += joined[v, scratch[kept]]
        depth += 1
        left[depth] = kept
        _classify(joined, scratch[:kept], pool[depth], classes[depth])
        spent += 2 * kept * kept
    return best, spent


@njit(cache=True)
def _order(after: Flags, nodes: Ints, ordered: Ints) -> bool:
    """Write `nodes` so that each follows those it must come after. False if they form a cycle."""
    for i in range(len(nodes)):
        ordered[i] = nodes[i]
    for done in range(len(nodes)):
        for i in range(done, len(nodes) + 1):
            if i == len(nodes):
                return False
            j = done
            while j < len(nodes) and not after[ordered[i], ordered[j]]:
                j += 1
            if j == len(nodes):
                ordered[done], ordered[i] = ordered[i], ordered[done]
                break
    return True


@njit(cache=True)
def _classify(joined: Flags, nodes: Ints, ordered: Ints, classes: Ints) -> None:
    """Write `nodes` in greedy colour classes. A clique among the first `i + 1` has at most `classes[i]`."""
    done, color, waiting = 0, 0, len(nodes)
    while waiting:
        begin, color, kept = done, color + 1, 0
        for v in nodes[:waiting]:
            i = begin
            while i < done and not joined[v, ordered[i]]:
                i += 1
            if i == done:
                ordered[done], classes[done] = v, color
                done += 1
            else:
                nodes[kept] = v
                kept += 1
        waiting = kept
