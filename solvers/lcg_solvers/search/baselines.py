"""These are the paper's two baselines. Both colour, and neither aims at alignment."""

import numpy as np

from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.clock import Clock
from lcg_solvers.context import SLICE_WORK
from lcg_solvers.search.interchange import Interchange
from lcg_solvers.search.tabu import TabuSearch

TABUCOL_MOVES = 1000  # The paper allows this many.


def sli(network: Network, clock: Clock | None = None) -> Ints | None:
    """Colour greedily, smallest last and with interchange. Return None if the clock runs out first."""
    search = Interchange(network)
    while (colors := search.run(SLICE_WORK)) is None and (clock is None or clock.remaining):
        pass
    return colors


def tabucol(network: Network, colors: int, rng: np.random.Generator, clock: Clock | None = None) -> Ints | None:
    """Run tabu search from a random colouring, and return a proper one if the paper's number of moves finds it."""
    search = TabuSearch(network, colors, rng, rng.integers(colors, size=network.messages))
    while search.moves < TABUCOL_MOVES and (clock is None or clock.remaining):
        if (found := search.run(SLICE_WORK, TABUCOL_MOVES)) is not None:
            return found
    return None
