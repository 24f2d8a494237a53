"""One branch and bound finds both the largest clique and the largest acyclic set.

An acyclic set is a clique whose one-way arcs form no cycle: it can be ordered so that each message hears
all earlier ones, and it bounds every scheme. In groupcast that is a set of needs, and with weights the heaviest is
sought. A plain clique bounds orthogonal access alone.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import HEARS, Ints, Network
from lcg_core.runtime.kernels import kernel

Flags = NDArray[np.bool_]

DEFAULT_WORK = 5_000_000  # This much makes the search exact at the paper's sizes.
MOST_NEIGHBORS = 1024  # Only this many of one message are searched, because the tables grow with the square.
MOST_ARCS_OF_NEEDS = 5_000_000  # Past this, the search looks at the first receiver of each message alone.
UNLIMITED = 2**62


class Found(NamedTuple):
    messages: list[int]
    largest: bool  # Whether it is proved that none is larger


def largest_clique(network: Network, work: int = DEFAULT_WORK, enough: int = UNLIMITED) -> Found:
    """Find the most messages that all conflict with each other, or stop early at `enough` of them."""
    best, complete = _search(*network.neighbors, network.directions, network.weight_of, 0, work, enough)
    return Found(best.tolist(), complete)


def largest_acyclic(network: Network, work: int = DEFAULT_WORK, enough: int = UNLIMITED) -> Found:
    """Find the most messages of which each hears all the earlier ones, in that order, or stop early at `enough`."""
    if not network.groupcast:
        best, complete = _search(*network.neighbors, network.directions, network.weight_of, HEARS, work, enough)
        return Found(best.tolist(), complete)
    wanted, _, heard, _ = network.needs
    if np.bincount(wanted)[heard.members].sum() <= MOST_ARCS_OF_NEEDS:
        found = largest_acyclic(network.of_needs(), work, enough)
        return Found(wanted[found.messages].tolist(), found.largest)
    hearing, interfering = heard.pairs(np.arange(network.messages))
    first_needs = Network.from_arcs(network.messages, np.column_stack([interfering, hearing]))
    return largest_acyclic(replace(first_needs, weights=network.weights), work, enough)


@kernel(nogil=True, interpretable=True)
def _search(
    start: Ints, neighbor: Ints, directions: NDArray[np.uint8], weights: Ints, one_way: int, work: int, enough: int
) -> tuple[Ints, bool]:
    """Search each message with its neighbours of higher degree. None gets over a quarter of the work.

    A message must come after each neighbour towards which its direction is `one_way`.
    """
    order, rank = _by_degree(start)
    room = min(MOST_NEIGHBORS, start[order[0] + 1] - start[order[0]] + 1)
    heaviest = weights.argmax() if weights[weights.argmax()] > weights[order[0]] else order[0]
    best, most, complete = np.full(room + 1, heaviest), weights[heaviest], True
    best[-1] = 1  # The last place counts the others.
    place, members = np.full(len(order), -1), np.empty(room, np.int64)
    flags, tables = np.empty((2, room, room), np.bool_), np.empty((3, room + 4, room + 1), np.int64)
    joined, after, own_weights = flags[0], flags[1], tables[2, 4]
    for root in order:
        if (start[root + 1] - start[root] + 1) * weights[heaviest] <= most or most >= enough:
            break
        if work <= 0:
            return best[: best[-1]], False
        members[0], size = root, 1
        for link in range(start[root], start[root + 1]):
            if rank[neighbor[link]] < rank[root] and size < room:
                members[size] = neighbor[link]
                size += 1
        if size * weights[heaviest] <= most:
            continue
        for i in range(size):
            place[members[i]], own_weights[i] = i, weights[members[i]]
            for j in range(size):
                joined[i, j] = after[i, j] = False
        for i in range(size):
            for link in range(start[members[i]], start[members[i] + 1]):
                j = place[neighbor[link]]
                if j >= 0:
                    joined[i, j], after[i, j] = True, directions[link] == one_way
        for i in range(size):
            place[members[i]] = -1
        allowed = max(work, 0) // 4 + 100_000
        most, spent = _branch(joined, after, members[:size], own_weights[:size], tables, best, most, enough, allowed)
        work -= spent + 300 + 4 * size * (start[root + 1] - start[root])
        complete = complete and spent <= allowed and size < MOST_NEIGHBORS
    return best[: best[-1]], complete


@kernel
def _by_degree(start: Ints) -> tuple[Ints, Ints]:
    """Sort the messages from the highest degree down, by counting, and return them with each one's place."""
    size = len(start) - 1
    before, order, rank = np.zeros(size + 1, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    for v in range(size):
        before[size - (start[v + 1] - start[v])] += 1
    for k in range(size):
        before[k + 1] += before[k]
    for v in range(size):
        k = size - 1 - (start[v + 1] - start[v])
        order[before[k]], rank[v] = v, before[k]
        before[k] += 1
    return order, rank


@kernel
def _branch(
    joined: Flags,
    after: Flags,
    members: Ints,
    weights: Ints,
    tables: Ints,
    best: Ints,
    most: int,
    enough: int,
    work: int,
) -> tuple[int, int]:
    """Write to `best` any set of `members` that holds the first and beats `most`. Return its weight and the work."""
    pool, classes, left, chosen, scratch = tables[0], tables[1], tables[2, 0], tables[2, 1], tables[2, 2]
    held, heaviest = tables[2, 3], weights[weights.argmax()]  # `held` is the weight chosen above each depth.
    pool[0, 0], classes[0, 0], left[0], held[0] = 0, len(members) * heaviest, 1, 0
    depth, spent = 0, 0
    while depth >= 0 and spent <= work and most < enough:
        left[depth] -= 1
        if left[depth] < 0 or held[depth] + classes[depth, left[depth]] <= most:
            depth -= 1
            continue
        chosen[depth] = v = pool[depth, left[depth]]
        spent += 20 + depth * depth
        if not _order(after, chosen, depth + 1, scratch):
            continue
        held[depth + 1] = held[depth] + weights[v]
        if held[depth + 1] > most:
            most, best[-1] = held[depth + 1], depth + 1
            for i in range(depth + 1):
                best[i] = members[scratch[i]]
        kept = 0
        for i in range(left[depth] if depth else len(members)):
            scratch[kept] = pool[depth, i] if depth else i
            kept += joined[v, scratch[kept]]
        if held[depth + 1] + kept * heaviest > most:
            depth += 1
            left[depth] = kept
            _classify(joined, weights, scratch, kept, pool, classes, depth)
            spent += 2 * kept * kept
    return most, spent


@kernel(forceinline=True)
def _order(after: Flags, nodes: Ints, size: int, ordered: Ints) -> bool:
    """Write the first `size` nodes so that each follows those it must come after, and say whether they can."""
    for i in range(size):
        ordered[i] = nodes[i]
    done = i = 0
    while i < size:
        j = done
        while j < size and not after[ordered[i], ordered[j]]:
            j += 1
        if j == size:
            ordered[done], ordered[i] = ordered[i], ordered[done]
            done = i = done + 1
        else:
            i += 1
    return done == size


@kernel(forceinline=True)
def _classify(joined: Flags, weights: Ints, nodes: Ints, waiting: int, pool: Ints, classes: Ints, row: int) -> None:
    """Write nodes to a row of `pool` in greedy colour classes. A clique among the first `i + 1` fits `classes[i]`."""
    done, fits = 0, 0
    while waiting:
        begin, earlier, kept = done, fits, 0
        for k in range(waiting):
            v, i = nodes[k], begin
            while i < done and not joined[v, pool[row, i]]:
                i += 1
            if i == done:
                fits = max(fits, earlier + weights[v])
                pool[row, done], classes[row, done] = v, fits
                done += 1
            else:
                nodes[kept] = v
                kept += 1
        waiting = kept
