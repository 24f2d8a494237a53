"""Attempt a target with a SAT model. It counts as impossible only where that is proved, whatever the palette."""

import math
from itertools import count

from lcg_solvers.context import SLICE_WORK, Attempt, Context, Steps
from lcg_solvers.exact.coloring import coloring_formula, local_coloring_formula
from lcg_solvers.exact.formula import Formula, Verdict, deciding
from lcg_solvers.exact.subspace import COVERED_FIELDS, subspace_formula
from lcg_solvers.state import Kind, Target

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
        yield from _deciding(attempt, formula, proves=attempt.nodes.field in COVERED_FIELDS)


def subspace_from_the_bound(context: Context) -> Steps:
    """Where the model is exact, also climb from the bound. A solver finds a rigid scheme sooner than a loose one."""
    state = context.state
    streams = state.question.streams or 1
    for dimensions in count(math.ceil(streams / state.bound.dof)) if state.network.field in COVERED_FIELDS else ():
        if state.best is None or not state.beaten_by(Target(Kind.SUBSPACE, streams, dimensions + 1)):
            return
        yield from subspace(attempt := Attempt(**vars(context), target=Target(Kind.SUBSPACE, streams, dimensions)))
        if not attempt.settled:
            return


def _size(attempt: Attempt) -> int:
    return attempt.reduction.network.split_size(attempt.target.streams)


def _deciding(attempt: Attempt, formula: Formula, proves: bool) -> Steps:
    for step in deciding(formula, attempt.solver):
        if not isinstance(step, Verdict):
            attempt.offer(step, "exact")
        elif step is Verdict.IMPOSSIBLE and proves:
            attempt.refute()
        yield SLICE_WORK
