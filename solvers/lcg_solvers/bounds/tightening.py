"""Lower a ladder's bound, a slice of work at a time."""

import math
from collections.abc import Iterator

import numpy as np

from lcg_core.bound import Bound
from lcg_solvers.bounds.cliques import WORK, largest_acyclic
from lcg_solvers.bounds.cores import find_core
from lcg_solvers.bounds.shannon import shannon_bound
from lcg_solvers.clock import Clock
from lcg_solvers.ladder import SEARCHED_STREAMS, Kind, Ladder, Target
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE

WHOLE = 9  # A network this small is its own core.
LARGEST_CORE = 11  # One more takes seconds, here and for whoever checks the bound.
SECONDS_FOR_WHOLE = 0.3  # Generous. The programme is not begun with less, as it cannot always be cut short.
LARGEST_SEARCHED = 1000  # Messages. Past this a core takes longer to find than any likely limit.
ROUNDS = 120


def longer_acyclic(ladder: Ladder, clock: Clock) -> Iterator[None]:
    """Search again with more work each time, until the largest acyclic set is proved."""
    work, took = WORK, 0.0
    while not ladder.acyclic.largest and clock.affords(4 * took):  # One search cannot be cut short.
        work, before = 3 * work, clock.elapsed
        found = largest_acyclic(ladder.network, work)
        took = clock.elapsed - before
        if len(found.messages) >= len(ladder.acyclic.messages):
            ladder.acyclic = found
            ladder.tighten(Bound.acyclic(found.messages, ladder.question.antennas))
        yield from [None] * (work // SLICE)


def shannon_on_cores(ladder: Ladder, reduction: Reduction, clock: Clock, rng: np.random.Generator) -> Iterator[None]:
    """Look for what keeps the present bound out of reach, and bound that part alone.

    Each message more makes the programme three times slower. So a large core waits until many tries
    have found no smaller one.
    """
    network = reduction.network
    waiting: set[tuple[int, ...]] = {tuple(range(network.messages))} if network.messages <= WHOLE else set()
    solved: set[tuple[int, ...]] = set()
    tries = 0
    for attempt in range(1 if waiting else ROUNDS):
        dof = ladder.bound.dof
        if network.messages > LARGEST_SEARCHED or 1 / dof >= LARGEST_CORE:
            return
        if network.messages > WHOLE:
            target = _doubtful(ladder, attempt)
            found = yield from find_core(network, target, rng, 0.3 + attempt / 30)
            waiting |= set() if found is None else {tuple(found.tolist())} - solved
            tries += 1
        core = min(waiting, key=lambda core: (len(core), core), default=())
        if core and len(core) <= LARGEST_CORE and tries >= (cost := 3 ** max(0, len(core) - WHOLE)) // 2:
            if not clock.affords(SECONDS_FOR_WHOLE * 3.0 ** (len(core) - WHOLE)):
                continue
            waiting.remove(core)
            solved.add(core)
            if (bound := shannon_bound(network.subnetwork(np.array(core)), clock.remaining)) and bound < dof:
                ladder.tighten(Bound(bound, "shannon", tuple(reduction.kept[list(core)].tolist())))
                waiting.clear()
            tries = 0
            yield from [None] * cost * len(core)


def _doubtful(ladder: Ladder, attempt: int) -> Target:
    """A target between the best scheme and the bound. The fewer its streams, the quicker its core is found."""
    targets = [Target(Kind.SUBSPACE, b, math.ceil(b / ladder.bound.dof)) for b in SEARCHED_STREAMS]
    ahead = [t for t in targets if ladder.best is None or t.dof > ladder.best.scheme.dof] or targets
    return min(ahead, key=lambda t: t.dof) if attempt % 8 == 7 else ahead[0]
