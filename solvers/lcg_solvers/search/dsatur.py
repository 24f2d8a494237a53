"""Colour greedily by saturation degree (Brélaz, 1979)."""

import numpy as np

from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel


def dsatur(network: Network) -> Ints:
    """Return a proper colouring of shape (messages,), with direction ignored."""
    return _dsatur(*network.neighbors)


@kernel(interpretable=True)
def _dsatur(start: Ints, members: Ints) -> Ints:
    size = len(start) - 1
    colors = np.full(size, -1)
    # A message's own colour is at most its degree, so these flags always hold it. Higher ones share a slot.
    taken = np.zeros(len(members) + 2 * size, np.bool_)
    # A tournament. A leaf's digits, in base `size`, are its saturation, its degree and how early it comes.
    tree = np.empty(2 * size, np.int64)
    for v in range(size):
        tree[size + v] = (start[v + 1] - start[v]) * size + size - 1 - v
    for node in range(size - 1, 0, -1):
        tree[node] = max(tree[2 * node], tree[2 * node + 1])
    for _ in range(size):
        v, color = size - 1 - tree[1] % size, 0
        while taken[start[v] + 2 * v + color]:
            color += 1
        colors[v], tree[size + v], node = color, -1, (size + v) // 2
        while node:
            tree[node], node = max(tree[2 * node], tree[2 * node + 1]), node // 2
        for link in range(start[v], start[v + 1]):
            u = members[link]
            flag = start[u] + 2 * u + min(color, start[u + 1] - start[u] + 1)
            if colors[u] < 0 and not taken[flag]:
                taken[flag], key, node = True, tree[size + u] + size * size, size + u
                while node and tree[node] < key:
                    tree[node], node = key, node // 2
    return colors
