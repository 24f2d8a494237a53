"""Share the time between given blocks. `rates[link, block]` is what a link gets while a block is sent."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from lcg_core.problem.propagation import Floats
from lcg_planning.search.goal import LEAST_RATE, Goal
from lcg_planning.search.medium import Column, Schedule, rate_table
from lcg_planning.search.programme import Programme

NEWTON_STEPS = 30  # From the shares of the round before, a few steps are usually enough.
NEWTON_GAIN = 1e-7  # The steps end once one would raise the mean by less than this share of it.
LEAST_SECONDS = 0.02  # The linear programme gets this long even when the time is up, which is enough for 50 links.
HALVINGS = 30  # A step that still does not help at a billionth of its length is given up.


def best_shares(goal: Goal, schedule: Schedule, more: Sequence[Column] = (), seconds: float = np.inf) -> Schedule:
    """Share the time anew between a schedule's blocks and some more. If that takes too long, the schedule stays."""
    blocks = [*schedule.blocks, *more]
    if goal.is_linear or (goal.objective == "fair" and not goal.is_capped):
        return mixed(goal, schedule, more, goal.last_sharpness, NEWTON_STEPS)
    (programme := Programme(goal, schedule.rates)).add(rate_table(blocks))
    if (solved := programme.solve(max(seconds, LEAST_SECONDS))) is None:
        return schedule
    return max(Schedule.of(blocks, solved.shares, solved.prices), schedule, key=goal.rank)


def mixed(goal: Goal, schedule: Schedule, more: Sequence[Column], sharpness: float, steps: int) -> Schedule:
    """Take some steps towards the best shares for the goal's smooth form."""
    blocks, start = [*schedule.blocks, *more], np.pad(schedule.shares, (0, len(more)))
    if goal.is_linear:
        return Schedule.of([max(blocks, key=lambda block: block.rates.sum())])
    return Schedule.of(blocks, smooth_shares(goal, rate_table(blocks), start, sharpness, steps))


def smooth_shares(goal: Goal, rates: Floats, start: Floats, sharpness: float, steps: int) -> Floats:
    """Raise the goal's smooth form from the shares `start`, by Newton steps that keep to the simplex."""
    shares = start
    for _ in range(steps):
        value, weights = goal.smooth(reached := np.maximum(rates @ shares, LEAST_RATE), sharpness)
        if (worth := weights @ rates).max() < worth @ shares + NEWTON_GAIN:
            break
        # The quadratic model of the utility is a weighted distance from the rates at which each weight would be zero.
        curvatures = goal.curvatures(reached, weights, sharpness) + 1e-300
        misses = np.sqrt(curvatures)[:, None] * (rates - (reached + weights / curvatures)[:, None])
        step = _nearest_mixture(misses / np.sqrt((weights**2 / curvatures).sum())) - shares
        if (slope := worth @ step) < NEWTON_GAIN:
            break
        for length in 0.5 ** np.arange(HALVINGS):
            if goal.smooth(rates @ (shares + length * step), sharpness)[0] > value + length * slope / 10:
                shares = shares + length * step
                break
        else:
            break
    return shares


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
