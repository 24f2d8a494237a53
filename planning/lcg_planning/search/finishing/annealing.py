"""Improve a frame by simulated annealing. A move changes what one source does in one slot, or swaps that in two.

A short frame cannot be had by rounding: each link has only a few slots, so which links meet in them decides its rate.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Medium, Schedule, powers, slot, sums_by, vector_kernel

MOVES_FOR_EACH_CELL = 1500  # A cell is one source in one slot.
MOVE_WORK = 200_000  # The clock is read after so many moves over the number of sources, which take about 5 ms.
HEAT, COOLING = 0.3, 100  # At first a loss of this share of one link's rate is taken. In the end it is so much less.
ALPHA = 16  # For `min`, a link's utility is its rate to the power 1 − α.
FLOOR = 0.05  # A link counts as having this share of the expected rate more than it has, so that none is a finite loss.
POWER_STEP = 1.0  # A move multiplies a power by log-normal noise of this deviation.


class _Frame(NamedTuple):
    """The first index is the slot, and the second the source."""

    link: Ints
    power: Floats
    rate: Floats


class _Utility(NamedTuple):
    alpha: int
    scales: Floats  # Each link's expected rate
    caps: Floats


def annealed(
    medium: Medium, goal: Goal, frame: Schedule, slots: int, heat: float, rng: Generator, clock: Clock
) -> Schedule:
    """Anneal a frame's slots, from a share of the usual `heat`. Its aligned blocks stay."""
    counts = np.rint(frame.shares * slots).astype(np.int64)
    kept = [(block, count) for block, count in zip(frame.blocks, counts, strict=True) if block.aligned]
    single = [block for block in np.repeat(np.array(frame.blocks), counts) if not block.aligned]
    if not single:
        return frame
    shape = len(single), medium.sources
    state = _Frame(np.tile(medium.first[:-1], (len(single), 1)), np.zeros(shape), np.zeros(shape))
    for number, block in enumerate(single):
        state.link[number, medium.source[block.owners]] = block.owners
        state.power[number, medium.source[block.owners]] = powers(block)[block.owners].clip(min=medium.least_power)
    demands = goal.demands(medium.links)
    scales = demands * np.median(frame.rates[frame.rates > 0] / demands[frame.rates > 0]) * slots
    if goal.objective == "sum":
        scales = np.full(medium.links, scales.mean())
    caps = demands * slots if goal.is_capped else np.full(medium.links, 1e300)
    utility = _Utility(int(goal.alpha(ALPHA)), scales, caps)
    totals = sum((block.rates * count for block, count in kept), np.zeros(medium.links))
    moves, at_once, done = MOVES_FOR_EACH_CELL * state.link.size, MOVE_WORK // (medium.sources + 10), 0
    while done < moves and clock.remaining:
        if (late := clock.elapsed / clock.limit) > done / moves + 0.1:
            clock.note_skipped_work()
        progress, done = max(done / moves, (late - 0.1) / 0.9), done + (step := min(at_once, moves // 30))
        _anneal(medium, utility, state, totals.copy(), step, heat * HEAT * COOLING**-progress, rng)
    distinct, repeats = np.unique(np.hstack([state.link * (state.power > 0), state.power]), axis=0, return_counts=True)
    for row, count in zip(distinct, repeats, strict=True):
        links, power = np.split(row, 2)
        block = slot(medium, sums_by(links.astype(np.int64), power, medium.links))
        kept.append((block if len(block.owners) else single[0], count))
    blocks, amounts = zip(*kept, strict=True)
    return Schedule.of(blocks, np.array(amounts))


@vector_kernel
def _anneal(
    medium: Medium, utility: _Utility, frame: _Frame, totals: Floats, moves: int, heat: float, rng: Generator
) -> None:
    """`totals` are what the links get from outside these slots."""
    (slots, sources), link, power = frame.link.shape, frame.link, frame.power
    worth = np.empty(len(totals))
    for j in range(len(totals)):
        worth[j] = _worth(utility, j, totals[j])
    frame.rate[:] = 0
    for number in range(slots):
        _put(medium, utility, frame, number, np.int64(0), (link[number, 0], power[number, 0]), totals, worth)
    value = _value(utility, worth)
    for _ in range(moves):
        source, one, kind = int(rng.random() * sources), int(rng.random() * slots), rng.random()
        other = int(rng.random() * slots) if kind < 0.25 else one
        was, other_was = (link[one, source], power[one, source]), (link[other, source], power[other, source])
        if other != one:
            now = other_was
        elif kind < 0.4 and was[1] > 0:
            now = was[0], 0.0
        elif kind < 0.7 or was[1] == 0:
            pick = medium.first[source] + int(rng.random() * (medium.first[source + 1] - medium.first[source]))
            now = pick, 1.0 if rng.random() < 0.4 else max(np.exp(-8 * rng.random()), medium.least_power)
        else:
            now = was[0], min(max(was[1] * np.exp(POWER_STEP * rng.normal()), medium.least_power), 1.0)
        _put(medium, utility, frame, one, source, now, totals, worth)
        if other != one:
            _put(medium, utility, frame, other, source, was, totals, worth)
        reached = _value(utility, worth)
        if reached >= value + heat * np.log(1 - rng.random()):
            value = reached
            continue
        _put(medium, utility, frame, one, source, was, totals, worth)
        if other != one:
            _put(medium, utility, frame, other, source, other_was, totals, worth)


@vector_kernel
def _put(
    medium: Medium,
    utility: _Utility,
    frame: _Frame,
    number: int,
    source: int,
    sent: tuple[int, float],
    totals: Floats,
    worth: Floats,
) -> None:
    """Set a source's link and power in one slot, and bring the links' totals and their worth up to date."""
    link, power, rate = frame
    old = link[number, source]
    totals[old] -= rate[number, source]
    worth[old], rate[number, source] = _worth(utility, old, totals[old]), 0.0
    link[number, source], power[number, source] = sent
    for s in range(link.shape[1]):
        if power[number, s] > 0:
            j, noise, level = link[number, s], 1.0, len(medium.thresholds) - 1
            for other in range(link.shape[1]):
                noise += power[number, other] * medium.cross[other, j]
            sinr = power[number, s] * medium.direct[j] / noise
            while level > 0 and medium.thresholds[level] > sinr:
                level -= 1
            now = medium.level_rates[level] if level >= 0 else np.log2(1 + sinr)
            if now != rate[number, s]:
                totals[j] += now - rate[number, s]
                worth[j], rate[number, s] = _worth(utility, j, totals[j]), now


@vector_kernel
def _worth(utility: _Utility, link: int, total: float) -> float:
    share = min(total, utility.caps[link]) / utility.scales[link] + FLOOR
    return np.log(share) if utility.alpha == 1 else share ** (1 - utility.alpha)


@vector_kernel
def _value(utility: _Utility, worth: Floats) -> float:
    """Return the logarithm of the α-fair mean times the number of links, up to a constant."""
    total = worth.sum()
    return total if utility.alpha == 1 else len(worth) * np.log(total) / (1 - utility.alpha)
