"""The paper's two baselines. Both colour, and neither aims at alignment."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lcg_core.network import Ints, Network
from lcg_solvers.clock import Clock
from lcg_solvers.search import SLICE
from lcg_solvers.search.tabu import TabuSearch

TABUCOL_MOVES = 1000


class _OutOfTimeError(Exception):
    pass


def sli(network: Network, clock: Clock | None = None) -> Ints | None:
    """networkx's smallest-last greedy colouring with interchange. None if the clock runs out first."""
    import networkx as nx

    def watched(items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            if clock and not clock.remaining:
                raise _OutOfTimeError
            yield item

    def order(graph: nx.Graph, colors: object) -> Iterator[int]:
        return watched(nx.coloring.strategy_smallest_last(graph, colors))

    graph = nx.empty_graph(network.messages)
    try:
        for begin in watched(range(0, len(network.arcs), 20_000)):
            graph.add_edges_from(network.arcs[begin : begin + 20_000].tolist())
        # Ordering and setting up cannot be cut short, and take about four times as long as building did.
        if clock and network.messages > 2000 and clock.remaining < 4 * clock.elapsed:
            return None
        colors = nx.greedy_color(graph, order, interchange=True)
    except _OutOfTimeError:
        return None
    return np.array([colors[v] for v in range(network.messages)])


def tabucol(network: Network, colors: int, rng: np.random.Generator, clock: Clock | None = None) -> Ints | None:
    """Tabu search from a random colouring, for 1,000 moves as in the paper."""
    search = TabuSearch(network, colors, rng, rng.integers(colors, size=network.messages))
    while search.moves < TABUCOL_MOVES and (clock is None or clock.remaining):
        if (found := search.run(SLICE, TABUCOL_MOVES)) is not None:
            return found
    return None
