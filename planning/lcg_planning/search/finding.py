"""Find the best plan for a deployment within a time limit, beside the baselines and a bound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.assigning import Assigning, usual_assignment
from lcg_planning.search.bounds import Bounding, Links
from lcg_planning.search.deployment import Assignment, Deployment, Sent, sent
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import sums_by
from lcg_planning.search.scheduling import Scheduled, Scheduling

# Where sources or channels are free, these shares of the time that remains go on the controller's plan, on choosing,
# and on scheduling. The bound has the rest. Going on from an earlier plan is meant to be quick, and so leaves it less.
FRESH_SHARES, WARM_SHARES = (0.1, 0.55, 0.7), (0.05, 0.65, 0.92)
# A site of so many clients reuses its channels many times, so a plan at this multiple of plain turns is unfinished.
LARGE_SITE, BARELY_BEGUN = 1000, 1.5
COSTS_SHARPNESS = 64  # Where the time left no prices, the weights at this sharpness stand in for them.


class Earlier(NamedTuple):
    """An earlier plan has −1 for a client or a source that it did not have. Its blocks are listed by channel."""

    assignment: Assignment
    blocks: Sequence[Sequence[Sent]]


@dataclass(frozen=True)
class Found:
    """The rates and the costs are by client."""

    assignment: Assignment
    parts: dict[int, Scheduled]  # By channel
    goal: Goal
    bound: float
    controller: Floats | None = None  # Its rates, where the planner had a choice

    @cached_property
    def rates(self) -> Floats:
        return self._gathered([part.schedule.rates for part in self.parts.values()])

    @property
    def unrounded_rates(self) -> Floats:
        return self._gathered([part.unrounded.rates for part in self.parts.values()])

    @property
    def baselines(self) -> dict[str, Floats | None]:
        """A baseline applies if it does on every channel."""
        found: dict[str, Floats | None] = {}
        for name in next(iter(self.parts.values())).baselines:
            if all(name in part.baselines for part in self.parts.values()):
                rates = [own for part in self.parts.values() if (own := part.baselines[name]) is not None]
                found[name] = self._gathered(rates) if len(rates) == len(self.parts) else None
        return found if self.controller is None else found | {"controller": self.controller}

    @property
    def is_barely_begun(self) -> bool:
        """Say whether the search got no further than to let each link send alone in turn."""
        alone = self.baselines["alone"]
        return alone is not None and self.goal.value(self.rates) < BARELY_BEGUN * self.goal.value(alone)

    @property
    def costs(self) -> Floats:
        """For `min`, this is the share of its channel's time that each client costs, if that channel falls short."""
        costs = []
        for part in self.parts.values():
            goal, (rates, prices) = self.goal.among(part.clients), (part.unrounded.rates, part.unrounded.prices)
            own = (goal.smooth(rates, COSTS_SHARPNESS)[1] if prices is None else prices) * rates
            costs.append(own / own.sum() * max(1 - goal.value(part.schedule.rates), 0))
        return self._gathered(costs)

    def sent(self) -> list[list[Sent]]:
        return [sent(part.medium, part.unrounded) for part in self.parts.values()]

    def _gathered(self, values: Sequence[Floats]) -> Floats:
        return sums_by(np.concatenate([part.clients for part in self.parts.values()]), np.concatenate(values))


def find_plan(
    deployment: Deployment, goal: Goal, frame: int | None, earlier: Earlier | None, rng: Generator, clock: Clock
) -> Found:
    """Choose what is free, and schedule each channel. `frame` is the number of slots to round to, if any."""

    def scheduled(assignment: Assignment, blocks: Sequence[Sequence[Sent]], clock: Clock, bounded: bool) -> Found:
        parts, left = {}, deployment.clients
        for channel, medium in deployment.media(assignment).items():
            with clock.part(medium.links / left) as part:
                own = goal.among(deployment.clients_of(medium))
                parts[channel] = Scheduling(deployment, medium, own, rng, part).run(blocks, frame, bounded)
            left -= medium.links
        return Found(assignment, parts, goal, _combined(goal, list(parts.values())))

    usual, blocks = usual_assignment(deployment, rng), earlier.blocks if earlier else ()
    if deployment.serving is not None and deployment.channel is not None:
        return scheduled(usual, blocks, clock, bounded=True)
    for_controller, for_assigning, for_scheduling = WARM_SHARES if earlier else FRESH_SHARES
    with clock.part(for_controller) as part:
        controller = scheduled(usual, blocks, part, bounded=False)
    assignment, starts = usual, blocks
    needs_all_the_time = deployment.clients >= LARGE_SITE and part.cut_short and controller.is_barely_begun
    if earlier or not needs_all_the_time:
        home = earlier and _completed(deployment, earlier.assignment, usual)
        with clock.part(for_assigning) as part:
            best = Assigning(deployment, goal, home, rng, part).best(home or usual, blocks or controller.sent())
        aligned = [[block for block in some if block.vectors.shape[1] > 1] for some in blocks]
        assignment, starts = best.assignment, [*best.sent(), *filter(None, aligned)]
    with clock.part(for_scheduling) as part:
        chosen = scheduled(assignment, starts, part, bounded=False)
    chosen = max(chosen, controller, key=lambda found: goal.value(found.rates))
    if all(map(np.array_equal, chosen.assignment, usual)):
        controller = chosen
    links = Links(*deployment.possible_links(), deployment.channels if deployment.channel is None else 1)
    bounding = Bounding(deployment, goal, links, chosen.unrounded_rates, rng, clock)
    bound = bounding.tightest([block for some in chosen.sent() for block in some], None)[0]
    return replace(chosen, bound=bound, controller=controller.rates)


def _combined(goal: Goal, parts: Sequence[Scheduled]) -> float:
    """Return the bound on a plan from those of its channels."""
    bounds, sizes = np.array([(part.bound, part.medium.links) for part in parts]).T
    if goal.objective == "fair":
        return float(np.exp(np.average(np.log(bounds), weights=sizes)))
    return float(bounds.min() if goal.objective == "min" else bounds.sum())


def _completed(deployment: Deployment, earlier: Assignment, usual: Assignment) -> Assignment:
    """Keep the earlier choices that are still free and possible, and make the others as usual."""
    possible = np.isin(
        deployment.keys(earlier.serving, np.arange(deployment.clients)), deployment.keys(*deployment.possible_links())
    )
    allowed = (earlier.channel >= 0) & (earlier.channel < deployment.channels) & (deployment.channel is None)
    return Assignment(
        np.where(possible, earlier.serving, usual.serving), np.where(allowed, earlier.channel, usual.channel)
    )
