"""Both directions of every arc in one set of sparse rows. Compiled, as every solve starts with it."""

import numpy as np
from numpy.typing import NDArray

from lcg_core.runtime.kernels import kernel


@kernel(interpretable=True)
def merged_rows(
    size: int, arcs: NDArray[np.int64], inward: int, outward: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint8]]:
    """Turn sorted `arcs` into the rows' starts, their members, and each one's `inward` and `outward` flags."""
    ends = np.zeros(size + 1, np.int64)
    for k in range(len(arcs)):
        ends[arcs[k, 1] + 1] += 1
    for v in range(size):
        ends[v + 1] += ends[v]
    sources = np.empty(len(arcs), np.int64)
    for k in range(len(arcs)):  # This moves each row's start to its end.
        sources[ends[arcs[k, 1]]] = arcs[k, 0]
        ends[arcs[k, 1]] += 1
    start, members = np.zeros(size + 1, np.int64), np.empty(2 * len(arcs), np.int64)
    flags = np.empty(2 * len(arcs), np.uint8)
    heard = sent = links = 0
    for v in range(size):
        while True:
            source = sources[heard] if heard < ends[v] else size
            receiver = arcs[sent, 1] if sent < len(arcs) and arcs[sent, 0] == v else size
            u = min(source, receiver)
            if u == size:
                break
            members[links], flags[links] = u, (inward if source == u else 0) + (outward if receiver == u else 0)
            heard, sent, links = heard + (source == u), sent + (receiver == u), links + 1
        start[v + 1] = links
    return start, members[:links], flags[:links]
