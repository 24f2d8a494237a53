"""Tune the powers of all the slots of a schedule together.

A slot that is chosen for fixed weights favours some links, and it takes many such slots to even the rates out. Tuning
the slots against each other evens them out with few, which a short plan and a frame both need. In a frame that
is too short for turns, a source can split its power between links. Those are scaled down together to keep within it.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Medium, Schedule, powers, rate_table, slot, sums_by

LOWEST_LOG_POWER = -100.0  # The natural logarithm of a power stays above this, so that no step can underflow.
POWER_SCALE = 15  # A logarithm moves about so many times further than a share. From 3 to 60 it matters little.


def refine(
    medium: Medium,
    goal: Goal,
    schedule: Schedule,
    sharpness: float,
    steps: int,
    clock: Clock,
    *,
    keep_shares: bool = False,
) -> Schedule:
    """Raise the goal's smooth form by L-BFGS on the shares and the logarithms of the powers. Aligned vectors stay."""
    blocks, shares, count = list(schedule.blocks), schedule.shares, len(schedule.blocks)
    slots = np.flatnonzero([not block.aligned for block in blocks])
    if medium.has_table or not len(slots) or not clock.remaining:
        return schedule
    table, power = rate_table(blocks).T, np.array([powers(blocks[number]) for number in slots])
    place, link = power.nonzero()
    row, direct, price = slots[place], medium.direct[link], np.zeros_like(power)
    leaked = direct * medium.margin  # This is the gain of what a link's source sends to its other links.
    scale, sender = np.sqrt(shares[row]) / POWER_SCALE, place * medium.sources + medium.source[link]

    def by_sender(values: Floats) -> Floats:
        return sums_by(sender, values, len(slots) * medium.sources)

    def within_power(logs: Floats) -> tuple[Floats, Floats]:
        """Return the powers, and for each whether it was scaled down."""
        total = by_sender(asked := np.exp(logs / scale))[sender]
        return asked / np.maximum(total, 1), total > 1

    def cost(point: Floats) -> tuple[float, Floats]:
        parts = point[:count] / (whole := max(point[:count].sum(), 1e-300))
        sent, scaled = within_power(point[count:])
        total, signal = by_sender(sent), direct * sent
        heard = 1 + (total.reshape(len(slots), -1) @ medium.cross)[place, link] + (total[sender] - sent) * leaked
        table[row, link] = np.log1p(signal / heard) / np.log(2)
        value, weights = goal.smooth(rates := parts @ table, sharpness)
        worth = parts[row] * weights[link] / ((heard + signal) * np.log(2))
        price[place, link] = own = worth * signal / heard
        harm = (price @ medium.cross.T).ravel()[sender] + (by_sender(own * leaked)[sender] - own * leaked)
        slopes = sent * (worth * direct - harm)
        slopes -= scaled * sent * by_sender(slopes)[sender]
        return -value, -np.concatenate([(table @ weights - rates @ weights) / whole, slopes / scale])

    def stop_in_time(_: Floats) -> None:
        if not clock.remaining:
            raise StopIteration

    lowest = np.log(medium.least_power) if medium.least_power else LOWEST_LOG_POWER
    start = np.concatenate([shares, np.maximum(np.log(power[place, link]), lowest) * scale])
    least, most = (shares, shares) if keep_shares else (shares / 100, np.ones(count))  # No link can lose all its slots.
    limits = Bounds(np.concatenate([least, lowest * scale]), np.concatenate([most, 0 * scale]))
    options = {"maxiter": steps, "ftol": 1e-10, "gtol": 1e-9}
    point = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=limits, callback=stop_in_time, options=options).x
    power[place, link] = within_power(point[count:])[0]
    for number, sent in zip(slots, power, strict=True):
        blocks[number] = slot(medium, sent / np.bincount(medium.source, sent).max())
    return Schedule.of(blocks, point[:count])
