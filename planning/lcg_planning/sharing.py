"""Share the time between given blocks. `rates[link, block]` is what a link gets while a block is sent.

The search works on the α-fair mean of the links' rates, M = (mean of r^(1 − α))^(1 / (1 − α)). With α = 0 it is their
mean, with α = 1 their geometric mean, and it approaches the least rate as α grows. Unlike the least rate it is smooth,
so its gradient gives every link a steady weight by which to choose new blocks.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import nnls

from lcg_core.algebra.highs import new_highs
from lcg_core.problem.propagation import Floats
from lcg_core.verifiers.plan import Objective
from lcg_planning.channel import Column, Schedule, rate_table

LEAST_RATE_BITS = 1e-60  # A link that gets nothing counts as getting this, so that its logarithm is finite.
NEWTON_STEPS = 30  # From the shares of the round before, a few steps are usually enough.
NEWTON_GAIN = 1e-7  # The steps end once one would raise the mean by less than this share of it.
LEAST_SECONDS = 0.02  # The linear programme gets this long even when the time is up, which is enough for 50 links.
HALVINGS = 30  # A step that still does not help at a billionth of its length is given up.


def objective_value(objective: Objective, rates: Floats) -> float:
    if objective == "fair":
        return float(np.exp(np.log(rates).mean())) if rates.all() else 0.0
    return float(rates.min() if objective == "min" else rates.sum())


def best_shares(
    objective: Objective, schedule: Schedule, more: Sequence[Column] = (), seconds: float = np.inf
) -> Schedule:
    """Share the time anew between a schedule's blocks and some more. If that takes too long, the schedule stays."""
    blocks = [*schedule.blocks, *more]
    if objective == "sum":
        return Schedule.of([max(blocks, key=lambda block: block.rates.sum())])
    if objective == "fair":
        return Schedule.of(blocks, fair_shares(rate_table(blocks), np.pad(schedule.shares, (0, len(more))), 1))
    shares = max_min_shares(rate_table(blocks), max(seconds, LEAST_SECONDS))
    if shares is None or (found := Schedule.of(blocks, shares)).rates.min() < schedule.rates.min():
        return schedule
    return found


def fair_mean(rates: Floats, alpha: float) -> tuple[Any, Floats]:
    """Return the logarithm of the α-fair mean along the last axis, and its gradient: the weight of each link."""
    logs, links = np.log(rates := np.maximum(rates, LEAST_RATE_BITS)), rates.shape[-1]
    if alpha == 1:
        return logs.mean(axis=-1), 1 / (links * rates)
    top = (exponents := (1 - alpha) * logs).max(axis=-1)
    total = (terms := np.exp(exponents - top[..., None])).sum(axis=-1)
    return (top + np.log(total / links)) / (1 - alpha), terms / (total[..., None] * rates)


def fair_shares(rates: Floats, start: Floats, alpha: float, steps: int = NEWTON_STEPS) -> Floats:
    """Raise the α-fair mean from the shares `start`, by Newton steps that keep to the simplex."""
    shares = start
    for _ in range(steps):
        value, weights = fair_mean(reached := np.maximum(rates @ shares, LEAST_RATE_BITS), alpha)
        if (worth := weights @ rates).max() < 1 + NEWTON_GAIN:
            break
        # The quadratic model of the utility is a weighted distance from the rates (1 + 1/α) · reached.
        misses = np.sqrt(weights / reached)[:, None] * (rates - (1 + 1 / alpha) * reached[:, None])
        step = _nearest_mixture(misses * alpha) - shares
        if (slope := worth @ step) < NEWTON_GAIN:
            break
        for length in 0.5 ** np.arange(HALVINGS):
            if fair_mean(rates @ (shares + length * step), alpha)[0] > value + length * slope / 10:
                shares = shares + length * step
                break
        else:
            break
    return shares


def max_min_shares(rates: Floats, seconds: float) -> Floats | None:
    """Solve the linear programme for the highest least rate. Return None if that takes more than `seconds`."""
    solver = new_highs(time_limit=seconds, presolve="off")
    # It finds the least time that gives every link the same rate, so the programme has no other variable.
    links, blocks = rates.shape
    scaled = rates.T / max(rates.max(axis=1).min(), LEAST_RATE_BITS)
    block, link = scaled.nonzero()
    nothing = np.empty(0, np.int32)
    solver.addRows(links, np.ones(links), np.full(links, np.inf), 0, nothing, nothing, np.empty(0))
    starts, limits = np.searchsorted(block, np.arange(blocks)), (np.zeros(blocks), np.full(blocks, np.inf))
    entries = starts.astype(np.int32), link.astype(np.int32), scaled[block, link]
    solver.addCols(blocks, np.ones(blocks), *limits, len(link), *entries)
    solver.run()
    if solver.getModelStatus().name != "kOptimal":
        return None
    times = np.maximum(solver.getSolution().col_value, 0)
    return times / times.sum()


def _nearest_mixture(points: Floats) -> Floats:
    """Return the shares of the columns whose mixture is nearest to zero.

    A row of ones turns that into non-negative least squares, up to a scale (Wang, J. R. Stat. Soc. B 69, 2007).
    """
    lengths = np.sqrt(1 + (points**2).sum(axis=0))
    system = np.vstack([points, np.ones(points.shape[1])]) / lengths
    target = np.zeros(len(system))
    target[-1] = 1
    if len(system) > 2 * system.shape[1]:  # A triangle with the same solution is quicker.
        triangle = np.asarray(np.linalg.qr(np.column_stack([system, target]), mode="r"))
        system, target = triangle[:-1, :-1], triangle[:-1, -1]
    shares = nnls(system, target, maxiter=30 * system.shape[1])[0] / lengths
    return shares / shares.sum()
