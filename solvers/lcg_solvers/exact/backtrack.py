"""Decide a small colouring by backtracking in DSATUR order: most take microseconds, far less than SAT.

A dead end jumps back to the latest choice that had a part in it (Prosser, 1993). Otherwise a sparse network's
far parts would be coloured in every way, to no effect.
"""

import numpy as np

from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel
from lcg_solvers.exact.formula import Verdict


def backtrack(network: Network, colors: int, clique: list[int], work: int) -> Ints | Verdict:
    """Return a colouring with at most `colors`, or why there is none. The `clique` is coloured first."""
    color = np.empty(network.messages, np.int64)
    depth = _search(*network.neighbors, colors, np.array(clique, dtype=np.int64), color, work)
    if depth == network.messages:
        return color
    return Verdict.IMPOSSIBLE if depth < 0 else Verdict.UNDECIDED


@kernel(nogil=True, interpretable=True)
def _search(start: Ints, members: Ints, colors: int, clique: Ints, color: Ints, work: int) -> int:
    """Return the depth at which the search ended: every message if it succeeded, −1 if nothing is left to try."""
    size, color[:] = len(color), -1
    deepest = min(size, work // size + 1) + 1
    around, saturation = np.zeros((size, colors), np.int32), np.zeros(size, np.int64)
    barred_at = np.empty((size, colors), np.int32)  # The depth at which a message lost a colour
    blamed = np.empty((deepest, deepest), np.bool_)  # For each depth, the earlier ones behind its failures
    open_degree = start[1:] - start[:-1]
    picked, used = np.full(deepest, -1), np.zeros(deepest, np.int64)
    depth, culprit = 0, size
    while 0 <= depth < size and work > 0:
        if picked[depth] < 0:
            picked[depth] = clique[depth] if depth < len(clique) else _pick(color, saturation, open_degree, colors)
            blamed[depth, :depth] = False
        v = picked[depth]
        old, new, palette = color[v], color[v] + 1, min(colors, used[depth] + 1) if depth <= culprit else 0
        while new < palette and around[v, new]:
            new += 1
        color[v] = new = new if new < palette else -1
        for link in range(start[v], start[v + 1]):
            u = members[link]
            if old >= 0:
                around[u, old] -= 1
                saturation[u] -= around[u, old] == 0
            if new >= 0:
                if around[u, new] == 0:
                    saturation[u], barred_at[u, new] = saturation[u] + 1, depth
                around[u, new] += 1
            open_degree[u] += int(old >= 0) - int(new >= 0)
        work -= size + 4 * (start[v + 1] - start[v])
        if new >= 0:
            used[depth + 1], depth, culprit = max(used[depth], new + 1), depth + 1, size
            continue
        if depth <= culprit:  # A dead end, not a choice that is being jumped over.
            for c in range(palette):
                if around[v, c]:
                    blamed[depth, barred_at[v, c]] = True
            culprit = depth - 1
            while culprit >= 0 and not blamed[depth, culprit]:
                culprit -= 1
            if culprit < 0:
                return -1
            for earlier in range(culprit):
                blamed[culprit, earlier] |= blamed[depth, earlier]
        picked[depth], depth = -1, depth - 1
    return depth


@kernel(forceinline=True)
def _pick(color: Ints, saturation: Ints, open_degree: Ints, colors: int) -> int:
    """Pick the next message to colour. One with more free colours than open neighbours cannot fail, so it waits."""
    size, best = len(color), 0
    for u in range(size):
        pressing = saturation[u] + open_degree[u] >= colors
        best = max(best, (color[u] < 0) * (pressing * (saturation[u] * size + open_degree[u]) * size + size - 1 - u))
    return size - 1 - best % size
