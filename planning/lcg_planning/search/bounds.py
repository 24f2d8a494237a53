"""Prove that no plan exceeds some value.

Put any prices on the clients' rates. No plan's rates are then worth more than its best slot, and that limits the value.
Where the best slot is out of reach, the sources are split into groups and the interference between groups is left out,
which can only raise the bound. Column generation on that easier network finds the best prices for it. Groups grow for
as long as there is time. With one source in each the bound needs no search, and holds for Shannon's rates too.

Where the planner chooses, so does the bound, and more freely. Each slot may use any source for a client. With K free
channels a group has K times the time, and each of its sources the time once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.column_generation import Generation, Group
from lcg_planning.search.deployment import Deployment, Sent, carried
from lcg_planning.search.goal import Goal
from lcg_planning.search.programme import Programme

GROUP_SIZES = (4, 6, 8, 10, 12, 15, 20, 30)
CLOSE_ENOUGH = 0.002  # Groups stop growing once the bound is within this share of the plan's value.
TOLERANCE = 0.001  # A slot that would add less than this share is not looked for. The bound allows for it.
MOST_LINKS = 20_000  # With more possible links than this, the programme for groups of one is all that fits the time.
LEAST_PRICE = 0.02  # When groups are formed, each source has at least this share of the top price.


class Links(NamedTuple):
    """These are the links that a plan may use, on so many `channels` that are free to choose."""

    sources: Ints
    clients: Ints
    channels: int = 1


@dataclass(frozen=True)
class Bounding:
    """`rates` are those of the best plan, for the clients of `links` in ascending order. So is the goal's traffic."""

    deployment: Deployment
    goal: Goal
    links: Links
    rates: Floats
    rng: Generator
    clock: Clock

    def without_interference(self) -> tuple[float, Floats]:
        """Return the bound for groups of one, and its prices.

        A source's links cannot get more than by taking turns, in aligned blocks or with a split power either, because a
        rate is convex in its link's part of that power.
        """
        (sources, clients, _), goal, rows = self.links, self.goal, self._rows
        clean = self.deployment.clean_rates(sources, clients)

        def bound(prices: Floats) -> float:
            np.maximum.at(best := np.zeros(self.deployment.sources), sources, prices[rows] * clean)
            return goal.bound(prices, best.sum())

        best = np.lexsort((clean, rows))[np.bincount(rows).cumsum() - 1]  # Each client's best link
        loads = np.bincount(sources[best], goal.demands(len(best)) / clean[best])
        by_source = (
            1.0 * (np.arange(len(loads)) == loads.argmax()) if goal.objective == "min" else np.bincount(sources[best])
        )
        tried = [np.ones(len(best)) if goal.objective == "sum" else by_source[sources[best]] / clean[best]]
        if goal.is_capped or (len(rows) > len(best) and not goal.is_linear):
            programme, chosen = Programme(goal, self.rates, np.ones(self.deployment.sources)), best
            while len(chosen) and self.clock.remaining:
                rates = _columns(rows[chosen], clean[chosen], len(best))
                programme.add(rates, _columns(sources[chosen], np.ones(len(chosen)), self.deployment.sources))
                if (solved := programme.solve(self.clock.remaining)) is None:
                    break
                tried.append(solved.prices)
                worth, costs = solved.prices[rows] * clean, solved.time_prices[sources]
                chosen = np.lexsort((worth - costs, rows))[np.bincount(rows).cumsum() - 1]
                chosen = chosen[worth[chosen] > costs[chosen] * (1 + TOLERANCE) + 1e-6 * costs.max()]
        return min(((bound(prices), prices) for prices in tried), key=lambda pair: pair[0])

    def tightest(self, plan: Sequence[Sent], prices: Floats | None) -> tuple[float, Generation | None]:
        """Return the least bound that time allows, and the column generation if it came to all the links at once.

        `prices` show where the `plan` is held back, which is where the groups are centred.
        """
        bound, own_prices = self.without_interference()
        if not self.deployment.table or len(self.links.sources) > MOST_LINKS:
            return bound, None
        value, count, whole = self.goal.value(self.rates), len(np.unique(self.links.sources)), None
        for size in GROUP_SIZES:
            if bound <= value * (1 + CLOSE_ENOUGH) or not self.clock.remaining or whole:
                break
            groups = self._groups(size, own_prices if prices is None else prices)
            generation = Generation(groups, self.goal, self.rates, self.links.channels, self.rng, self.clock)
            for number, group in enumerate(groups):
                start = carried(group.medium, plan)
                generation.add(number, start.blocks if start else ())
            bound = min(bound, generation.run(TOLERANCE, proving=True, enough=value * (1 + CLOSE_ENOUGH / 2)))
            whole = generation if size >= count else None
        return bound, whole

    @property
    def _rows(self) -> Ints:
        return np.unique(self.links.clients, return_inverse=True)[1]

    def _groups(self, size: int, prices: Floats) -> list[Group]:
        """Grow each group from the dearest source that is left, by the sources that are most coupled with it."""
        (sources, clients, _), rows, deployment = self.links, self._rows, self.deployment
        distinct, source = np.unique(sources, return_inverse=True)
        direct, costs = deployment.direct(sources, clients), (prices * self.rates)[rows]
        np.maximum.at(strongest := np.zeros(len(prices)), rows, direct)
        costs = np.maximum(costs, LEAST_PRICE * costs.max()) * (direct == strongest[rows])
        # A source does a link harm by the dB that it takes from its SINR.
        harm = np.log1p(deployment.interference(distinct, clients)) / np.log1p(direct) * costs
        coupling = harm**2 / costs.clip(min=1e-300) @ (source[:, None] == np.arange(len(distinct)))
        coupling, dearness = coupling + coupling.T, np.bincount(source, costs)
        channel = np.zeros(len(distinct)) if deployment.channel is None else deployment.channel[distinct]
        groups, left = [], np.ones(len(distinct), bool)
        while left.any():
            left[(members := [int(np.where(left, dearness, -1).argmax())])[0]] = False
            while len(members) < size and (fitting := left & (channel == channel[members[0]])).any():
                members.append(int(np.where(fitting, coupling[members].sum(axis=0), -1).argmax()))
                left[members[-1]] = False
            inside = np.isin(source, members)
            medium = deployment.medium(sources[inside], clients[inside])
            groups.append(Group(medium, np.unique(clients).searchsorted(deployment.clients_of(medium))))
        return groups


def _columns(rows: Ints, values: Floats, height: int) -> sparse.coo_array:
    return sparse.coo_array((values, (rows, np.arange(len(rows)))), (height, len(rows)))
