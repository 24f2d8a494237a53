"""State colouring and local colouring as clauses. On a split network they are the fractional problems."""

from lcg_core.problem.network import Ints, Network
from lcg_solvers.exact.formula import Clauses, Formula, Variables, at_most


def coloring_formula(network: Network, colors: int, clique: list[int]) -> Formula:
    """State that a proper colouring exists. Colours can be renamed, so the `clique` takes the first ones."""
    variables = Variables()
    has = variables.block(network.messages, colors)
    return Formula(variables, _proper(network, has, clique), lambda truth: truth[has].argmax(axis=1))


def local_coloring_formula(network: Network, colors: int, dimensions: int, clique: list[int]) -> Formula:
    """State that a local colouring exists. With as many `colors` as messages, this covers every palette."""
    variables = Variables()
    has = variables.block(network.messages, colors)

    def clauses() -> Clauses:
        yield from _proper(network, has, clique)
        for need, v in enumerate(network.needs.wanted):
            if len(heard := network.needs.heard.row(need)) < dimensions:
                continue
            seen = variables.block(colors).tolist()
            for row in has[[v, *heard]].tolist():
                yield from ([-held, shown] for held, shown in zip(row, seen, strict=True))
            yield from at_most(dimensions, seen, variables)

    return Formula(variables, clauses(), lambda truth: truth[has].argmax(axis=1))


def _proper(network: Network, has: Ints, clique: list[int]) -> Clauses:
    colors = has.shape[1]
    for color, v in enumerate(clique):
        yield [int(has[v, color])] if color < colors else [-int(has[clique[0], 0])]
    # New colours can be numbered in order of first use, so the i-th other message needs no later one.
    others = sorted(set(range(network.messages)) - set(clique), key=lambda v: -len(network.neighbors.row(v)))
    for position, v in enumerate(others[:colors], len(clique) + 1):
        yield from ([-late] for late in has[v, position:].tolist())
    for v in range(network.messages):
        yield (own := has[v].tolist())
        neighbors = network.neighbors.row(v)
        for row in has[neighbors[neighbors > v]].tolist():
            yield from ([-a, -b] for a, b in zip(own, row, strict=True))
