"""Greedy colouring by saturation degree (Brélaz, 1979)."""

import heapq

import numpy as np
from numba import njit

from lcg_core.network import Adjacency, Ints, Network


def dsatur(network: Network) -> Ints:
    """A proper colouring, direction ignored. Shape (messages,)."""
    return _dsatur(network.neighbors)


@njit(cache=True)
def _dsatur(graph: Adjacency) -> Ints:
    size = len(graph.start) - 1
    colors, saturation = np.full(size, -1), np.zeros(size, np.int64)
    # A message's own colour is at most its degree, so these flags always hold it. Higher ones share a slot.
    taken = np.zeros(len(graph.members) + 2 * size, np.bool_)
    heap = [(0, graph.start[v] - graph.start[v + 1], v) for v in range(size)]
    heapq.heapify(heap)
    while heap:
        v = heapq.heappop(heap)[2]
        if colors[v] >= 0:
            continue
        colors[v] = 0
        while taken[graph.start[v] + 2 * v + colors[v]]:
            colors[v] += 1
        for link in range(graph.start[v], graph.start[v + 1]):
            u = graph.members[link]
            degree = graph.start[u + 1] - graph.start[u]
            flag = graph.start[u] + 2 * u + min(colors[v], degree + 1)
            if colors[u] < 0 and not taken[flag]:
                taken[flag] = True
                saturation[u] += 1
                heapq.heappush(heap, (-saturation[u], -degree, u))
    return colors
