"""Find the best schedule for one channel within a time limit, beside the baselines and a bound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search import baselines
from lcg_planning.search.assigning import nearest
from lcg_planning.search.bounds import Bounding, Links
from lcg_planning.search.column_generation import Generation, Group
from lcg_planning.search.deployment import Deployment, Sent, carried, sent
from lcg_planning.search.finishing.frames import framed, rounded
from lcg_planning.search.finishing.trimming import pruned, without_whispers
from lcg_planning.search.goal import FIRST_SHARPNESS, Goal
from lcg_planning.search.medium import Medium, Schedule
from lcg_planning.search.smooth import Search

LEAST_ALIGNMENT_GAIN = 1e-3  # Aligned blocks are harder to send than slots, so they stay only if they add this share.
ALIGNED_PRUNING_LOSS = 0.01  # For the same reason, this share of what they add may be given up for fewer of them.
# These shares of the time that remains go on each step in turn. Dropping blocks gets what the search leaves.
UNROUNDED_TIME, SEARCH_TIME = 0.7, 0.8
SMOOTH_TIME, CLOSING_TIME, BOUND_TIME = 0.55, 0.4, 0.85  # With an MCS table these take the place of the second.
CLOSING_TOLERANCE = 2e-4  # The last slots are added for as long as one would gain this share.
FEW_SOURCES = 8  # With an MCS table, no more than so many need no smooth search.
# Nor does an earlier plan, which is near the best. Its last steps get this share, as do any that no bound follows.
WARM_CLOSING_TIME = 0.92
WARM_SHARPNESS = 16  # Without a table, the search from an earlier plan starts here.


class Scheduled(NamedTuple):
    medium: Medium
    clients: Ints  # Of its links
    schedule: Schedule
    unrounded: Schedule  # This is `schedule` itself where no frame was asked for.
    baselines: dict[str, Floats | None]  # Their rates
    proposed: int  # Aligned blocks
    bound: float


@dataclass(frozen=True)
class Scheduling:
    deployment: Deployment
    medium: Medium
    goal: Goal
    rng: Generator
    clock: Clock

    def run(self, earlier: Sequence[Sequence[Sent]], frame: int | None, bounded: bool) -> Scheduled:
        """Search with slots alone, then with alignment too, and round to a frame of so many slots if one is asked for.

        It goes on from the `earlier` blocks of some channels. Unless it is `bounded`, its bound is infinite.
        """
        medium, goal = self.medium, self.goal
        simple: dict[str, Schedule | None] = {"full_power": baselines.full_power(medium, goal)}
        with self.clock.part(UNROUNDED_TIME if frame and not goal.is_linear else 1) as clock:
            share = SMOOTH_TIME if medium.has_table else 1 if goal.is_linear else SEARCH_TIME
            with clock.part(share) as part:
                search, start = Search(medium, goal, self.rng, part), nearest(medium, earlier)
                slots = search.first_schedule(start)
                if baselines.suits_fplinq(medium):
                    simple["fplinq"] = baselines.fplinq(medium, goal, part)
                if not medium.has_table or goal.objective == "fair" or (medium.sources > FEW_SOURCES and not start):
                    sharpness = min(WARM_SHARPNESS if start else FIRST_SHARPNESS, goal.last_sharpness)
                    slots = search.with_slots(slots, sharpness)
                known = carried(medium, [block for some in earlier for block in some if block.vectors.shape[1] > 1])
                if (mixed := search.with_alignment(slots, known.blocks if known else ())) is not slots:
                    slots = search.with_spare_slots(slots, mixed)
            closing = WARM_CLOSING_TIME if start or not bounded else CLOSING_TIME
            slots, bound = self._closed(slots, closing, bounded, clock)
            in_turn = baselines.turns(medium, goal)[1]  # Its schedule is large, so it is made only if it may win.
            if frame or goal.value(in_turn) > (1 - ALIGNED_PRUNING_LOSS) * goal.value(slots.rates):
                simple["alone"] = baselines.alone_in_turn(medium, goal)
            simple = {name: one and without_whispers(medium, goal, one) for name, one in simple.items()}
            slots = without_whispers(medium, goal, pruned(medium, goal, slots, clock))
            best = slots = max(slots, *filter(None, simple.values()), key=goal.rank)
            added = goal.value(mixed.rates) - goal.value(slots.rates)
            if added > LEAST_ALIGNMENT_GAIN * goal.value(slots.rates) and mixed.aligned:
                best = without_whispers(medium, goal, pruned(medium, goal, mixed, clock, ALIGNED_PRUNING_LOSS * added))
        unrounded = best
        if frame:
            simple = {name: one and rounded(goal, one, frame) for name, one in simple.items()}
            ready = filter(None, [*simple.values(), start and rounded(goal, start, frame)])
            best, slots = self._frames(best, slots, list(ready), frame)
        rates = {name: one.rates if one else None for name, one in simple.items()}
        rates = {"alone": in_turn} | rates | {"no_alignment": slots.rates}
        return Scheduled(medium, self.deployment.clients_of(medium), best, unrounded, rates, search.proposed, bound)

    def _closed(self, schedule: Schedule, share: float, bounded: bool, clock: Clock) -> tuple[Schedule, float]:
        """Take the last steps under an MCS table, within a share of the time, and find a bound."""
        medium, goal, deployment = self.medium, self.goal, self.deployment
        if medium.has_table:
            with clock.part(share) as part:
                group = Group(medium, np.arange(medium.links))
                generation = Generation([group], goal, schedule.rates, 1, self.rng, part)
                generation.add(0, schedule.blocks)
                generation.run(CLOSING_TOLERANCE, proving=False)
            schedule = max(generation.schedule() or schedule, schedule, key=goal.rank)
        if not bounded:
            return schedule, np.inf
        order = (clients := deployment.clients_of(medium)).argsort()
        links, prices = Links(deployment.sources_of(medium)[medium.source], clients), schedule.prices
        with clock.part(BOUND_TIME) as part:
            bounding = Bounding(deployment, goal.among(order), links, schedule.rates[order], self.rng, part)
            bound, whole = bounding.tightest(sent(medium, schedule), None if prices is None else prices[order])
        if whole and (proved := whole.schedule()) and proved.prices is not None:
            proved = replace(proved, prices=proved.prices[order.argsort()])
            schedule = max(schedule, proved, key=goal.rank)
        return schedule, bound

    def _frames(self, best: Schedule, slots: Schedule, ready: list[Schedule], frame: int) -> tuple[Schedule, Schedule]:
        """Return the best frame, and the best without alignment. Neither is below a frame that is `ready`."""
        medium, goal = self.medium, self.goal

        def made(schedule: Schedule, share: float) -> Schedule:
            with self.clock.part(share) as part:
                found = framed(medium, goal, schedule, slots.blocks, frame, self.rng, part)
            return without_whispers(medium, goal, found)

        plain = max(made(slots, 1 if best is slots else 0.5), *ready, key=goal.rank)
        if best is slots or goal.rank(mixed := made(best, 1)) <= goal.rank(plain):
            return plain, plain
        return mixed, plain if mixed.aligned else mixed
