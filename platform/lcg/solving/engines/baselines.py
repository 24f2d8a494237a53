"""The paper's two baselines as engines. Both colour the conflict graph, and neither aims at alignment."""

import numpy as np

from lcg.solving.engines.interface import Problem, one_at_a_time
from lcg_solvers.search import baselines
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.state import Kind


@one_at_a_time
def sli(problem: Problem) -> None:
    """Colour greedily in smallest-last order, with interchange."""
    if (colors := baselines.sli(problem.state.network, problem.clock)) is not None:
        problem.state.offer_coloring(colors, "sli")


@one_at_a_time
def tabucol(problem: Problem) -> None:
    """Colour by tabu search. If no K is asked for, start from the greedy K, and lower it until the search fails."""
    state, clock, network = problem.state, problem.clock, problem.state.network
    rng, greedy = np.random.default_rng(problem.seed), int(dsatur(network).max()) + 1
    limits = [target.dimensions for target in state.targets() if target.kind == Kind.ORTHOGONAL]
    if state.question.colors or state.question.dimensions:
        if limits and (found := baselines.tabucol(network, min(limits[0], 2 * greedy), rng, clock)) is not None:
            state.offer_coloring(found, "tabucol")
        return
    colors, rising = greedy, True
    while clock.remaining and len(state.clique) <= colors <= 2 * greedy:
        if (found := baselines.tabucol(network, colors, rng, clock)) is not None:
            state.offer_coloring(found, "tabucol")
            if colors > greedy:
                return
            colors, rising = len(np.unique(found)) - 1, False
        elif rising:
            colors += 1
        else:
            return
