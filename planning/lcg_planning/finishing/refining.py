"""Tune the powers of all the slots of a schedule together.

A slot that is chosen for fixed weights favours some links, and it takes many such slots to even the rates out. Tuning
the slots against each other evens them out with few, which a short plan and a frame both need.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.channel import Channel, Schedule, rate_table
from lcg_planning.pricing.slots import powers, slot
from lcg_planning.sharing import fair_mean

LOWEST_LOG_POWER = -100.0  # The natural logarithm of a power stays above this, so that no step can underflow.
POWER_SCALE = 15  # A logarithm moves about so many times further than a share. From 3 to 60 it matters little.


def refine(
    channel: Channel, schedule: Schedule, alpha: float, steps: int, clock: Clock, *, keep_shares: bool = False
) -> Schedule:
    """Raise the α-fair mean by L-BFGS on the shares and the logarithms of the powers. Aligned vectors stay."""
    blocks, shares, count = list(schedule.blocks), schedule.shares, len(schedule.blocks)
    slots = np.flatnonzero([not block.aligned for block in blocks])
    if not len(slots) or not clock.remaining:
        return schedule
    table, power = rate_table(blocks).T, np.array([powers(blocks[number]) for number in slots])
    place, link = power.nonzero()
    row, direct, price = slots[place], channel.direct[link], np.zeros_like(power)
    scale = np.sqrt(shares[row]) / POWER_SCALE

    def cost(point: Floats) -> tuple[float, Floats]:
        parts = point[:count] / (whole := max(point[:count].sum(), 1e-300))
        power[place, link] = sent = np.exp(point[count:] / scale)
        heard, signal = 1 + (power @ channel.cross)[place, link], direct * sent
        table[row, link] = np.log1p(signal / heard) / np.log(2)
        value, weights = fair_mean(parts @ table, alpha)
        worth = parts[row] * weights[link] / ((heard + signal) * np.log(2))
        price[place, link] = worth * signal / heard
        slopes = sent * (worth * direct - (price @ channel.cross.T)[place, link])
        return -value, -np.concatenate([(table @ weights - 1) / whole, slopes / scale])

    def stop_in_time(_: Floats) -> None:
        if not clock.remaining:
            raise StopIteration

    start = np.concatenate([shares, np.maximum(np.log(power[place, link]), LOWEST_LOG_POWER) * scale])
    least, most = (shares, shares) if keep_shares else (shares / 100, np.ones(count))  # No link can lose all its slots.
    limits = Bounds(np.concatenate([least, LOWEST_LOG_POWER * scale]), np.concatenate([most, 0 * scale]))
    options = {"maxiter": steps, "ftol": 1e-10, "gtol": 1e-9}
    point = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=limits, callback=stop_in_time, options=options).x
    power[place, link] = np.exp(point[count:] / scale)
    for number, sent in zip(slots, power, strict=True):
        blocks[number] = slot(channel, sent / sent.max())
    return Schedule.of(blocks, point[:count])
