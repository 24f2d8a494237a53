"""Decide a small colouring by backtracking in DSATUR order: most take microseconds, far less than SAT."""

import numpy as np
from numba import njit

from lcg_core.network import Adjacency, Ints, Network
from lcg_solvers.exact.formula import Verdict


def backtrack(network: Network, colors: int, clique: list[int], work: int) -> Ints | Verdict:
    """A colouring with at most `colors`, or why there is none. The `clique` is coloured first."""
    color = np.full(network.messages, -1)
    depth = _search(network.neighbors, colors, np.array(clique, dtype=np.int64), color, work)
    if depth == network.messages:
        return color
    return Verdict.IMPOSSIBLE if depth < 0 else Verdict.UNDECIDED


@njit(cache=True, nogil=True)
def _search(graph: Adjacency, colors: int, clique: Ints, color: Ints, work: int) -> int:
    """The depth at which the search ended: every message if it succeeded, −1 if nothing is left to try."""
    size = len(color)
    around, saturation = np.zeros((size, colors), np.int32), np.zeros(size, np.int64)
    open_degree = graph.start[1:] - graph.start[:-1]
    picked, used = np.full(size + 1, -1), np.zeros(size + 1, np.int64)
    depth = 0
    while 0 <= depth < size and work > 0:
        if picked[depth] < 0 and depth < len(clique):
            picked[depth] = clique[depth]
        elif picked[depth] < 0:
            best = -1
            for u in range(size):
                # A message with more free colours than open neighbours cannot fail, so it can wait.
                pressing = saturation[u] + open_degree[u] >= colors
                score = pressing * (saturation[u] * size + open_degree[u])
                if color[u] < 0 and score > best:
                    picked[depth], best = u, score
        v = picked[depth]
        old, new, palette = color[v], color[v] + 1, min(colors, used[depth] + 1)
        while new < palette and around[v, new]:
            new += 1
        color[v] = new = new if new < palette else -1
        for u in graph.members[graph.start[v] : graph.start[v + 1]]:
            if old >= 0:
                around[u, old] -= 1
                saturation[u] -= around[u, old] == 0
            if new >= 0:
                saturation[u] += around[u, new] == 0
                around[u, new] += 1
            open_degree[u] += (old >= 0) - (new >= 0)
        work -= size + 4 * (graph.start[v + 1] - graph.start[v])
        if new < 0:
            picked[depth] = -1
            depth -= 1
        else:
            used[depth + 1] = max(used[depth], new + 1)
            depth += 1
    return depth
