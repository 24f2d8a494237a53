"""Lower the upper bound on a network's DoF, a slice of work at a time."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from lcg_core.bound import Bound
from lcg_solvers.bounds.cores import find_core, is_reached
from lcg_solvers.bounds.shannon import shannon_bound
from lcg_solvers.cliques import DEFAULT_WORK, largest_acyclic
from lcg_solvers.clock import Clock
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE_WORK
from lcg_solvers.search.ternary import MOST_DIMENSIONS
from lcg_solvers.state import SEARCHED_STREAMS, Kind, SearchState, Target

WHOLE = 9  # A network this small is its own core.
LARGEST_CORE = 11  # One more takes seconds, here and for whoever checks the bound.
SECONDS_FOR_WHOLE = 0.3  # Generous. The programme is not begun with less, as it cannot always be cut short.
LARGEST_SEARCHED = 1000  # Messages. Past this a core takes longer to find than any likely limit.
ROUNDS = 120
HOPELESS = 10  # Tries after which, if no core was small, few more are made


def longer_acyclic(state: SearchState, clock: Clock) -> Iterator[None]:
    """Search again with more work each time, until the largest acyclic set is proved."""
    work, took = DEFAULT_WORK, 0.0
    while not state.acyclic.largest and clock.affords(4 * took):  # One search cannot be cut short.
        work, before = 3 * work, clock.elapsed
        found = largest_acyclic(state.network, work)
        took = clock.elapsed - before
        if len(found.messages) >= len(state.acyclic.messages):
            state.acyclic = found
            state.tighten(Bound.acyclic(found.messages, state.question.antennas))
        yield from [None] * (work // SLICE_WORK)


def shannon_on_cores(
    state: SearchState, reduction: Reduction, clock: Clock, rng: np.random.Generator
) -> Iterator[None]:
    """Look for what keeps the present bound out of reach, and bound that part alone.

    Each message more makes the programme three times slower. So a large core waits until many tries
    have found no smaller one.
    """
    network = reduction.network
    waiting: set[tuple[int, ...]] = {tuple(range(network.messages))} if network.messages <= WHOLE else set()
    solved: set[tuple[int, ...]] = set()
    tries = fruitless = 0
    for attempt in range(1 if waiting else ROUNDS):
        dof = state.bound.dof
        if network.messages > LARGEST_SEARCHED or 1 / dof >= LARGEST_CORE:
            return
        if network.messages > WHOLE:
            # A core that more streams can serve proves nothing. After one, look for cores with more streams too.
            targets = _doubtful(state)
            target = targets[-1 if attempt % 8 == 7 else attempt % min(len(targets), 1 + fruitless)]
            found = yield from find_core(network, target, rng, 0.3 + attempt / 30)
            waiting |= set() if found is None else {tuple(found.tolist())} - solved
            tries += 1
        core = min(waiting, key=lambda core: (len(core), core), default=())
        if len(core) > LARGEST_CORE + 1 and tries >= HOPELESS:
            yield from [None] * 10 * tries  # Leave most of the time to the search for schemes.
        if not core or len(core) > LARGEST_CORE or tries < (cost := 3 ** max(0, len(core) - WHOLE)) // 2:
            continue
        part = network.subnetwork(np.array(core))
        if len(core) > WHOLE and (yield from is_reached(part, _doubled(dof), rng)):
            bound = None
        elif clock.affords(SECONDS_FOR_WHOLE * 3.0 ** (len(core) - WHOLE)):
            bound, tries = shannon_bound(part, clock.remaining), 0
        else:
            continue
        waiting.remove(core)
        solved.add(core)
        fruitless += 1
        if bound and bound < dof:
            state.tighten(Bound(bound, "shannon", tuple(reduction.kept[list(core)].tolist())))
            waiting, fruitless = set(), 1
        yield from [None] * (cost * len(core) if bound else 0)


def _doubtful(state: SearchState) -> list[Target]:
    """Targets past the best scheme. The fewer its streams, the quicker a core is found.

    They lie within the bound, but for the scalar one: another of its cores may prove more than the last.
    """
    targets = [Target(Kind.SUBSPACE, b, math.ceil(b / state.bound.dof)) for b in SEARCHED_STREAMS]
    if 0 < state.next_scalar < targets[0].dimensions:
        targets[0] = Target(Kind.SUBSPACE, 1, state.next_scalar)
    targets = [target for target in targets if target.dimensions <= MOST_DIMENSIONS]
    return [t for t in targets if state.best is None or t.dof > state.best.scheme.dof] or targets


def _doubled(dof: Fraction) -> Target:
    """A target of this DoF with at least two streams."""
    times = 2 if dof.numerator == 1 else 1
    return Target(Kind.SUBSPACE, times * dof.numerator, times * dof.denominator)
