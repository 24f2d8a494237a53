"""Lower the upper bound on a network's DoF, a slice of work at a time."""

import math
from collections.abc import Generator

import numpy as np

from lcg_core.answers.bound import Bound
from lcg_core.problem.network import Ints
from lcg_solvers.bounds.cores import find_core, most_blamed
from lcg_solvers.bounds.floors import MOST_MESSAGES, TOLERANCE
from lcg_solvers.bounds.programme import Programme
from lcg_solvers.context import Context, Steps
from lcg_solvers.search.binary import layer_dimensions
from lcg_solvers.state import Kind, SearchState, Target
from lcg_solvers.structure.cliques import DEFAULT_WORK, largest_acyclic
from lcg_solvers.structure.reduction import Reduction

SMALL_CORE_MESSAGES = 14  # Up to here the programme can come near the full one, so it is given longest.
MOST_CORE_STREAMS = 4  # With more, a short search fails on too many parts that do have a scheme.
FIRST_CEILINGS = 100  # Most proofs need no more. The time to derive them grows with the square.
MOST_CEILINGS = 1000  # One derivation cannot be interrupted, and this many take about a tenth of a second.
MOST_SETS = 2500  # The same holds for looking at all pairs of this many sets.
FIRST_SETS, SETS_PER_ATTEMPT = 1000, 30  # A small core gets no more, as a fresh start beats a large programme.
ATTEMPTS = 40  # The search for a proof then ends, so that a small network that stays open ends too.
ATTEMPTS_PER_WHOLE = 8  # Each core is a new chance, so most attempts are on cores.
SMALL_CORE_IDLE_ROUNDS = 10  # A small programme is cheap to grow, and its value often rises again after a pause.
FIRST_PATIENCE, PATIENCE_PER_ATTEMPT = 0.3, 1 / 15  # These scale the searches for a core, which err less when longer.
USE_PENALTY = 0.1  # Dimensions of slack for each use of g(all) ≤ β, when a bound is to be beaten by however little.


def longer_acyclic(context: Context) -> Steps:
    """Search again with more work each time, until the largest acyclic set is proved."""
    state, clock, work, took = context.state, context.clock, DEFAULT_WORK, 0.0
    while not state.acyclic.largest and clock.affords(4 * took):  # One search cannot be cut short.
        work, before = 3 * work, clock.elapsed
        state.take_acyclic(largest_acyclic(state.stated, work))
        took = clock.elapsed - before
        yield work


def proving(context: Context) -> Steps:
    """Look for proofs of Shannon bounds.

    Attempts on the whole network find the simple proofs. Between them come attempts on cores, where the programme
    is small enough to find the intricate ones. Later attempts are more patient.
    """
    state, reduction, rng = context.state, context.reduction, context.rng
    for attempt in range(ATTEMPTS):
        part = yield from _part(state, reduction, attempt, rng)
        if part is not None and len(messages := np.unique(state.owners[reduction.kept[part]])) <= MOST_MESSAGES:
            yield from _prove(state, messages, attempt, rng)


def _part(
    state: SearchState, reduction: Reduction, attempt: int, rng: np.random.Generator
) -> Generator[int, None, Ints | None]:
    """Return the messages for an attempt: a core, or all of them, or as many as fit of those most to blame."""
    targets, whole = _unreached_targets(state), attempt < 2 or (attempt + 1) % ATTEMPTS_PER_WHOLE == 0
    patience = FIRST_PATIENCE + attempt * PATIENCE_PER_ATTEMPT
    network, messages = reduction.network, len(np.unique(state.owners[reduction.kept]))
    if targets and messages > SMALL_CORE_MESSAGES and not whole:
        return (yield from find_core(network, targets[0], rng, patience))
    if messages <= MOST_MESSAGES:
        return np.arange(network.messages)
    for target in targets if attempt else targets[-1:]:  # The scalar search is far the quickest to fail.
        if (blamed := (yield from most_blamed(network, target, rng, patience, MOST_MESSAGES))) is not None:
            return blamed
    return None


def _unreached_targets(state: SearchState) -> list[Target]:
    """List the targets that beat the best scheme and that the search for cores covers, the easiest first."""
    dimensions = state.next_scalar or math.ceil(1 / state.bound.dof)
    streams = range(2, MOST_CORE_STREAMS + 1) if state.best and state.question.streams != 1 else ()
    targets = [*(Target(Kind.SUBSPACE, b, b * dimensions + 1) for b in streams), Target(Kind.SUBSPACE, 1, dimensions)]
    beaten = state.best.scheme.dof if state.best else 0
    return [target for target in targets if target.dof > beaten and layer_dimensions(*target[1:])]


def _prove(state: SearchState, messages: Ints, attempt: int, rng: np.random.Generator) -> Steps:
    """Grow the programme of these messages until it is too large, or its value has stopped rising."""
    programme, small = Programme(state.stated.subnetwork(messages)), len(messages) <= SMALL_CORE_MESSAGES
    ceilings = min(FIRST_CEILINGS * (1 + attempt), 2 * FIRST_CEILINGS if small else MOST_CEILINGS)
    proved = float(1 / state.bound.dof)
    reached = float(1 / state.best.scheme.dof) if state.best else proved + 1
    if small and attempt % 2 == 0 and attempt:  # How soon a programme ends turns on its first sets, so vary them.
        span = min(1, reached - len(state.acyclic.messages))
        yield programme.derive(reached - span * rng.uniform(0.2, 0.8), ceilings, 0.0)
    else:
        yield programme.derive(reached, ceilings, 0.0)
        yield programme.derive(proved + 0.01, ceilings, USE_PENALTY)
    if attempt and not small:  # With no slack and no penalty the search goes deep first, as long chains need.
        yield programme.derive(proved, ceilings // 2, 0.0)
    # The first attempt solves one programme and ends, so that a simple proof comes at once.
    idle_rounds = attempt and (SMALL_CORE_IDLE_ROUNDS if small else 2 + attempt // ATTEMPTS_PER_WHOLE)
    most_sets = min(FIRST_SETS + SETS_PER_ATTEMPT * attempt, MOST_SETS) if small else MOST_SETS
    idle, before = 0, 0.0
    while (yield from programme.solving()):
        idle, before = (0 if programme.beta > before + TOLERANCE else idle + 1), programme.beta
        if not idle and programme.beta > 1 / state.bound.dof + TOLERANCE:
            steps = [step.renamed(messages.tolist()) for step in (yield from programme.proving())]
            if steps:
                state.tighten(Bound.shannon(state.stated, steps))
        if idle >= idle_rounds or programme.sets > most_sets or not (work := programme.grow()):
            return
        yield work
