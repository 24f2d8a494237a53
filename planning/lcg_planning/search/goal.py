"""A goal is an objective for some clients, with their traffic. It also has a smooth form, which the search climbs.

That form is the α-fair mean of the rates, M = (mean of r^(1 − α))^(1 / (1 − α)). With α = 0 it is their mean, with
α = 1 their geometric mean, and it approaches the least rate as α grows. Unlike the least rate it is smooth, so its
gradient gives every link a steady weight by which to choose new blocks. Where no rate counts above its traffic t, the
rate r becomes (r^−β + t^−β)^(−1/β). The `sharpness` is α for `min`, and otherwise β.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.optimize import brentq

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.problem.terms import Objective
from lcg_planning.search.medium import Schedule

LEAST_RATE = 1e-60  # A link that gets nothing counts as getting this, so that its logarithm is finite.
LEAST_LOG_SLOPE = -100  # For the same reason, a client with far more than its traffic keeps some weight.
LEAST_CURVATURE = 0.01  # A sum is flat, and Newton's method needs some curvature. This is in units of the traffic.
CARRIED_SHARE = 1 - 1e-7  # Traffic counts as carried from this share on, which leaves the verifier room for rounding.
FIRST_SHARPNESS = 4  # The search doubles the sharpness from here,
LAST_ALPHA, LAST_BETA = 1024, 128  # until the smooth form is all but the objective.


@dataclass(frozen=True, eq=False)
class Goal:
    objective: Objective
    traffic: Floats | None = None

    @property
    def is_linear(self) -> bool:
        """Say whether the best schedule is a single block."""
        return self.objective == "sum" and self.traffic is None

    @property
    def is_capped(self) -> bool:
        return self.objective != "min" and self.traffic is not None

    @property
    def last_sharpness(self) -> float:
        return LAST_ALPHA if self.objective == "min" else LAST_BETA if self.is_capped else FIRST_SHARPNESS

    def among(self, clients: Ints) -> Self:
        return self if self.traffic is None else replace(self, traffic=self.traffic[clients])

    def demands(self, clients: int) -> Floats:
        return np.ones(clients) if self.traffic is None else self.traffic

    def value(self, rates: Floats) -> float:
        if self.objective == "min":
            return float((rates / self.demands(len(rates))).min())
        rates = rates if self.traffic is None else np.minimum(rates, self.traffic)
        if self.objective == "fair":
            return float(np.exp(np.log(rates).mean())) if rates.all() else 0.0
        return float(rates.sum())

    def carries(self, rates: Floats) -> bool:
        return self.traffic is not None and bool((rates >= CARRIED_SHARE * self.traffic).all())

    def rank(self, schedule: Schedule) -> float:
        """Give a key by which to compare schedules. One that has its prices wins a tie, rounding aside."""
        return self.value(schedule.rates) * (1 if schedule.prices is None else 1 + 1e-9)

    def smooth(self, rates: Floats, sharpness: float) -> tuple[Any, Floats]:
        """Return the logarithm of the smooth form along the last axis, and its gradient: the weight of each link."""
        if self.traffic is None:
            return fair_mean(rates, self.alpha(sharpness))
        if self.objective == "min":
            value, weights = fair_mean(rates / self.traffic, sharpness)
            return value, weights / self.traffic
        slopes = self._log_slopes(rates, sharpness)
        value, weights = fair_mean(rates * np.exp(slopes / sharpness), self.alpha(sharpness))
        return value, weights * np.exp(np.maximum(slopes * (1 + 1 / sharpness), LEAST_LOG_SLOPE))

    def curvatures(self, rates: Floats, weights: Floats, sharpness: float) -> Floats:
        """Return how fast each link's weight falls as its own rate grows."""
        if not self.is_capped:
            return self.alpha(sharpness) * weights / rates
        below = np.exp(self._log_slopes(rates, sharpness))
        elasticity = self.alpha(sharpness) * below + (sharpness + 1) * (1 - below)
        return elasticity * weights / rates + LEAST_CURVATURE * weights / self.demands(len(rates))

    def alpha(self, sharpness: float) -> float:
        return {"min": sharpness, "fair": 1, "sum": 0}[self.objective]

    def bound(self, prices: Floats, worth: float) -> float:
        """Return the highest value of any rates that are worth no more than `worth` at these prices."""
        if self.objective == "min":
            return worth / float(prices @ self.demands(len(prices)))
        if self.traffic is None:
            return worth / prices.min() if self.objective == "sum" else self.value(worth / len(prices) / prices)
        if self.objective == "sum":
            return min(worth + float(np.maximum(1 - prices, 0) @ self.traffic), float(self.traffic.sum()))
        if (costs := prices * self.traffic).sum() <= worth:
            return self.value(self.traffic)
        spent = brentq(lambda level: np.minimum(costs, level).sum() - worth, 0, costs.max(), xtol=1e-300)
        return self.value(spent / np.maximum(prices, LEAST_RATE))

    def _log_slopes(self, rates: Floats, beta: float) -> Floats:
        excess = beta * np.log(np.maximum(rates, LEAST_RATE) / self.demands(rates.shape[-1]))
        return -np.logaddexp(0, excess)


def fair_mean(rates: Floats, alpha: float) -> tuple[Any, Floats]:
    """Return the logarithm of the α-fair mean along the last axis, and its gradient."""
    logs, links = np.log(rates := np.maximum(rates, LEAST_RATE)), rates.shape[-1]
    if alpha == 1:
        return logs.mean(axis=-1), 1 / (links * rates)
    top = (exponents := (1 - alpha) * logs).max(axis=-1)
    total = (terms := np.exp(exponents - top[..., None])).sum(axis=-1)
    return (top + np.log(total / links)) / (1 - alpha), terms / (total[..., None] * rates)
