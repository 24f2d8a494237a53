"""The usual index codes, which use nothing of LCG's. Each takes `holds[v, u]`, and returns its transmissions."""

import time

import networkx as nx
import numpy as np
from numpy.typing import NDArray

Holds = NDArray[np.bool_]
Floats = NDArray[np.float64]

# Of 15 settings of alternating projections, Douglas–Rachford and alternating least squares, these reached the lowest
# ranks in a second, on networks of 20 to 60 links.
START_NOISE, FIRST_RIDGE, RIDGE_DECAY, LEAST_RIDGE = 0.3, 0.3, 0.95, 1e-10
PATIENCE, PROGRESS = 50, 0.7  # A start is given up unless its residual falls by this factor in so many iterations.
MOST_RESIDUAL, MOST_ENTRY = 1e-7, 100  # Factors that run off to infinity make the residual small, and are no code.


def greedy_coloring(holds: Holds) -> int:
    conflicts = nx.complement(nx.Graph(holds & holds.T))
    return max(nx.greedy_color(conflicts, "DSATUR").values()) + 1


def clique_and_cycle_cover(holds: Holds) -> int:
    """Take greedy cliques of three or more, then a largest matching, and then ever longer cycles."""
    graph, mutual, saved = nx.DiGraph(holds), nx.Graph(holds & holds.T), 0
    while len(clique := max((_clique(mutual, v) for v in mutual), key=len, default=[])) > 2:
        mutual.remove_nodes_from(clique)
        graph.remove_nodes_from(clique)
        saved += len(clique) - 1
    for pair in nx.max_weight_matching(mutual):
        graph.remove_nodes_from(pair)
        saved += 1
    for length in range(3, len(graph) + 1):
        while cycle := next(nx.simple_cycles(graph, length), None):
            graph.remove_nodes_from(cycle)
            saved += 1
    return len(holds) - saved


def completion(holds: Holds, seconds: float, rng: np.random.Generator) -> int:
    """Complete the identity to ever lower ranks, from that of greedy colouring, where only held entries are free."""
    rank, deadline = greedy_coloring(holds), time.monotonic() + seconds
    matrix = np.eye(len(holds))
    while rank > 1 and time.monotonic() < deadline:
        start = np.linalg.svd(matrix + START_NOISE * rng.normal(size=holds.shape) * holds)[2][: rank - 1].T
        if (found := _least_squares(~holds, start, deadline)) is not None:
            rank, matrix = rank - 1, found
    return rank


def _least_squares(fixed: Holds, precoders: Floats, deadline: float) -> Floats | None:
    """Fit the filters and the precoders in turn, with a ridge that fades. Return their product if it is a code."""
    ridge, before, identity = FIRST_RIDGE, np.inf, np.eye(len(fixed))
    while True:
        for _ in range(PATIENCE):
            filters = _fitted(fixed, precoders, ridge)
            precoders, ridge = _fitted(fixed.T, filters, ridge), max(ridge * RIDGE_DECAY, LEAST_RIDGE)
            product = filters @ precoders.T
            if (residual := np.abs(product * fixed - identity).max()) < MOST_RESIDUAL:
                return product if max(np.abs(filters).max(), np.abs(precoders).max()) < MOST_ENTRY else None
            if time.monotonic() > deadline:
                return None
        if residual > PROGRESS * before:
            return None
        before = residual


def _fitted(fixed: Holds, other: Floats, ridge: float) -> Floats:
    normal = (fixed[:, None, :] * other.T) @ other + ridge * np.eye(other.shape[1])
    return np.linalg.solve(normal, other[:, :, None])[:, :, 0].astype(np.float64)


def _clique(graph: nx.Graph, first: int) -> list[int]:
    clique, candidates = [first], set(graph[first])
    while candidates:
        clique.append(max(candidates, key=lambda v: len(candidates.intersection(graph[v]))))
        candidates &= set(graph[clique[-1]])
    return clique
