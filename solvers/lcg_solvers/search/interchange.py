"""Colour greedily, smallest last and with interchange (Matula, Marble and Isaacson, 1972).

networkx has this too, but takes memory in the square of the size, and no time limit.
"""

import heapq

import numpy as np

from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel


class Interchange:
    def __init__(self, network: Network) -> None:
        self._graph, self._order = network.neighbors, _smallest_last(*network.neighbors)
        self._color, self._done = np.full(network.messages, -1), 0

    def run(self, work: int) -> Ints | None:
        """Return a proper colouring, or None once `work` is spent."""
        self._done = _color(*self._graph, self._order, self._color, self._done, work)
        return self._color if self._done == len(self._order) else None


@kernel
def _smallest_last(start: Ints, members: Ints) -> Ints:
    """Return an order in which each message has the least degree among those up to it."""
    size, degree = len(start) - 1, start[1:] - start[:-1]
    heap, order, left = [degree[v] * size + v for v in range(size)], np.empty(size, np.int64), size
    heapq.heapify(heap)
    while left:
        v = heapq.heappop(heap) % size
        if degree[v] >= 0:
            order[left - 1], degree[v], left = v, -1, left - 1
            for u in members[start[v] : start[v + 1]]:
                if degree[u] > 0:
                    degree[u] -= 1
                    heapq.heappush(heap, degree[u] * size + u)
    return order


@kernel(nogil=True)
def _color(start: Ints, members: Ints, order: Ints, color: Ints, done: int, work: int) -> int:
    """Before a new colour is opened, try to free an old one by swapping two along their chains."""
    palette, chain, chained = color.max() + 1, np.empty(len(order), np.int64), np.zeros(len(order), np.bool_)
    while done < len(order) and work > 0:
        around = members[start[order[done]] : start[order[done] + 1]]
        taken = np.zeros(palette + 2, np.bool_)
        taken[color[around]] = True  # The last place stands for no colour.
        free, pair = taken.argmin(), 0
        while free == palette and pair < palette * palette:
            a, b = divmod(pair, palette)
            pair += 1
            if a < b:
                size, spent = _chains(start, members, color, around[color[around] == a], b, chain, chained)
                if not chained[around[color[around] == b]].any():
                    free = a
                    for u in chain[:size]:
                        color[u] = a + b - color[u]
                chained[chain[:size]] = False
                work -= spent + 200
        color[order[done]], palette = free, max(palette, free + 1)
        done, work = done + 1, work - 100 - 4 * len(around)
    return done


@kernel
def _chains(
    start: Ints, members: Ints, color: Ints, roots: Ints, other: int, chain: Ints, chained: np.ndarray
) -> tuple[int, int]:
    """List and mark all that `roots` reach through their colour and the `other`. Return the count and the work."""
    own, size, at, spent = color[roots[0]], len(roots), 0, 0
    for i, root in enumerate(roots):
        chain[i], chained[root] = root, True
    while at < size:
        for u in members[start[chain[at]] : start[chain[at] + 1]]:
            if color[u] == own + other - color[chain[at]] and not chained[u]:
                chain[size], chained[u] = u, True
                size += 1
            spent += 4
        at += 1
    return size, spent
