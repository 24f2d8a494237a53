"""Lower a ladder's bound, a slice of work at a time."""

from collections.abc import Iterator

import numpy as np

from lcg_core.bound import Bound
from lcg_core.network import Ints
from lcg_solvers.bounds.cliques import WORK, largest_acyclic
from lcg_solvers.bounds.cores import find_core
from lcg_solvers.bounds.shannon import MOST_MESSAGES, shannon_bound
from lcg_solvers.clock import Clock
from lcg_solvers.ladder import MOST_STREAMS, Kind, Ladder, Target
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE

WHOLE = 9  # A network this small is its own core.
LARGEST_SEARCHED = 1000  # Messages. Past this a core takes longer to find than any likely limit.
ROUNDS = 40


def longer_acyclic(ladder: Ladder, clock: Clock) -> Iterator[None]:
    """Search again with more work each time, until the largest acyclic set is proved."""
    work, took = WORK, 0.0
    while not ladder.acyclic.largest and 4 * took < clock.remaining:  # One search cannot be cut short.
        work, before = 3 * work, clock.elapsed
        found = largest_acyclic(ladder.network, work)
        took = clock.elapsed - before
        if len(found.messages) >= len(ladder.acyclic.messages):
            ladder.acyclic = found
            ladder.tighten(Bound.acyclic(found.messages, ladder.question.antennas))
        yield from [None] * (work // SLICE)


def shannon_on_cores(
    ladder: Ladder, reduction: Reduction, clock: Clock, rng: np.random.Generator
) -> Iterator[None]:
    """Look for what keeps the present bound out of reach, and bound that part alone."""
    network, tried = reduction.network, set()

    def bound(core: Ints) -> Iterator[None]:
        if len(core) <= MOST_MESSAGES and tuple(core) not in tried:
            tried.add(tuple(core))
            if dof := shannon_bound(network.subnetwork(core), clock.remaining):
                ladder.tighten(Bound(dof, "shannon", tuple(reduction.kept[core].tolist())))
            yield from [None] * 2 ** max(0, len(core) - 6)

    if network.messages <= WHOLE:
        yield from bound(np.arange(network.messages))
        return
    for attempt in range(ROUNDS):
        dof = ladder.bound.dof
        if (
            dof.numerator > MOST_STREAMS
            or max(network.messages / LARGEST_SEARCHED, dof.denominator / dof.numerator / (MOST_MESSAGES - 1))
            > 1
        ):
            return
        target = Target(Kind.SUBSPACE, dof.numerator, dof.denominator)
        if (core := (yield from find_core(network, target, rng, 1 + attempt / 2))) is not None:
            yield from bound(core)
