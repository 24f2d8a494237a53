"""Attempt a target with a SAT model. It counts as impossible only where that is proved, whatever the palette."""

from lcg_solvers.context import SLICE_WORK, Attempt, Steps
from lcg_solvers.exact.coloring import coloring_formula, local_coloring_formula
from lcg_solvers.exact.formula import Formula, Verdict, deciding
from lcg_solvers.exact.subspace import subspace_formula

MOST_CLAUSES = 1_500_000  # Past this, one slice of the solver can outlast a time limit.
MOST_PROVING_COLORS = 40  # A colour for each node proves that no palette helps, but the model grows with the palette.


def coloring(attempt: Attempt) -> Steps:
    if _size(attempt) * (colors := attempt.target.dimensions) <= MOST_CLAUSES:
        formula = coloring_formula(attempt.nodes, colors, attempt.as_nodes(attempt.state.clique))
        yield from _deciding(attempt, formula, proves=True)


def local_coloring(attempt: Attempt) -> Steps:
    state, nodes, (_, streams, dimensions) = attempt.state, attempt.nodes, attempt.target
    every = min(nodes.messages, state.palette(streams) or nodes.messages)
    usual = min(every, attempt.usual_colors + 2 * streams)
    for colors in sorted({usual, every if every <= MOST_PROVING_COLORS else usual}):
        if 2 * colors * (_size(attempt) + nodes.messages * dimensions) <= MOST_CLAUSES:
            formula = local_coloring_formula(nodes, colors, dimensions, attempt.as_nodes(state.clique))
            yield from _deciding(attempt, formula, proves=colors == every)


def subspace(attempt: Attempt) -> Steps:
    dimensions = attempt.target.dimensions
    if _size(attempt) * dimensions * (1.5 * dimensions + 10) <= MOST_CLAUSES:
        formula = subspace_formula(attempt.nodes, dimensions, attempt.as_nodes(attempt.state.acyclic.messages))
        yield from _deciding(attempt, formula, proves=False)


def _size(attempt: Attempt) -> int:
    network = attempt.reduction.network
    return (len(network.arcs) + network.messages) * attempt.target.streams**2


def _deciding(attempt: Attempt, formula: Formula, proves: bool) -> Steps:
    for step in deciding(formula, attempt.solver):
        if not isinstance(step, Verdict):
            attempt.offer(step, "exact")
        elif step is Verdict.IMPOSSIBLE and proves:
            attempt.refute()
        yield SLICE_WORK
