"""Round a schedule to a frame of whole slots, and win back what the rounding lost."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.baselines import first_slots
from lcg_planning.search.finishing.annealing import annealed
from lcg_planning.search.finishing.refining import refine
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Column, Medium, Schedule, rate_table, slot

STEPS = 120  # L-BFGS takes so many steps at each sharpness.
SHARPNESSES = (16, 64, 512)  # A frame's blocks are chosen by the first, and its powers are tuned for each in turn.
LEAST_GAIN = 1e-9  # Moving a slot has to raise the mean by this share, so that rounding cannot move it back.
MOST_ANNEALED = 500_000  # Past so many slots times links, a frame is only rounded and tuned.
CLOSE_ENOUGH = 0.998  # So is a frame that keeps this share of the schedule's value.
ANNEALINGS = 4  # Otherwise it is annealed so often, each time from the best frame so far.


def rounded(goal: Goal, schedule: Schedule, slots: int, more: Sequence[Column] = ()) -> Schedule:
    """Give each block a whole number of transmissions. One of r dimensions takes r slots. `more` are on offer too."""
    blocks, _, lengths, times = _rounded(goal, schedule, slots, more)
    return Schedule.of(blocks, times * lengths)


def framed(
    medium: Medium, goal: Goal, schedule: Schedule, more: Sequence[Column], slots: int, rng: Generator, clock: Clock
) -> Schedule:
    """Make the best frame that can be found from a schedule. The `more` slots are on offer too."""

    def rank(frame: Schedule) -> tuple[float, float]:
        return goal.value(frame.rates), goal.smooth(frame.rates, SHARPNESSES[0])[0]

    blocks, bits, lengths, times = _rounded(goal, schedule, slots, [*more, *_serving_all(medium, slots)])
    best = _tuned(medium, goal, Schedule.of(blocks, _exchanged(goal, bits, lengths, times, clock) * lengths), clock)
    for left in range(ANNEALINGS if slots * medium.links <= MOST_ANNEALED else 0, 0, -1):
        if goal.value(best.rates) >= CLOSE_ENOUGH * goal.value(schedule.rates) or not clock.remaining:
            break
        with clock.part(1 / left) as part:
            with part.part(1 if medium.has_table else 0.7) as annealing:
                frame = annealed(medium, goal, best, slots, left / ANNEALINGS, rng, annealing)
            best = max(best, _tuned(medium, goal, frame, part), key=rank)
    return best


def _serving_all(medium: Medium, slots: int) -> list[Column]:
    """Make slots that give every link a turn within a frame. Where it is too short, sources split their power."""
    if medium.has_table or np.diff(medium.first).max() <= slots:
        return first_slots(medium)
    turn = (np.arange(medium.links) - medium.first[medium.source]) % slots
    sending = [(turn == number) * 1.0 for number in range(slots)]
    return [slot(medium, on / np.bincount(medium.source, on).clip(min=1)[medium.source]) for on in sending]


def _tuned(medium: Medium, goal: Goal, frame: Schedule, clock: Clock) -> Schedule:
    best = frame
    for sharpness in sorted({min(sharpness, goal.last_sharpness) for sharpness in SHARPNESSES}):
        frame = refine(medium, goal, frame, sharpness, STEPS, clock, keep_shares=True)
        best = max(best, frame, key=goal.rank)
    return best


def _rounded(
    goal: Goal, schedule: Schedule, slots: int, more: Sequence[Column]
) -> tuple[list[Column], Floats, Ints, Ints]:
    """Return the blocks, the rates that one transmission of each adds, their lengths, and their transmissions."""
    blocks = list(dict.fromkeys([*schedule.blocks, *more]))
    shares = np.pad(schedule.shares, (0, len(blocks) - len(schedule.blocks)))
    lengths = np.array([block.dimensions for block in blocks])
    bits = rate_table(blocks) * lengths / slots
    return blocks, bits, lengths, _filled(goal, bits, lengths, (shares * slots).astype(np.int64) // lengths, slots)


def _filled(goal: Goal, bits: Floats, lengths: Ints, times: Ints, slots: int) -> Ints:
    """Fill the rest of a frame, each time with the block that raises the mean of the rates most."""
    times = times.copy()
    while (free := slots - (used := times @ lengths)) > 0:
        rates = ((bits @ times)[:, None] + bits) * slots / (used + lengths)
        times[np.where(lengths <= free, goal.smooth(rates.T, SHARPNESSES[0])[0], -np.inf).argmax()] += 1
    return times


def _exchanged(goal: Goal, bits: Floats, lengths: Ints, times: Ints, clock: Clock) -> Ints:
    """Take out one transmission and fill its slots again, for as long as that helps."""
    slots, improved = int(times @ lengths), True
    while improved:
        improved = False
        for block in times.nonzero()[0]:
            if not clock.remaining:
                return times
            if not times[block]:
                continue
            other = _filled(goal, bits, lengths, times - (np.arange(len(times)) == block), slots)
            before, after = goal.smooth(np.array([bits @ times, bits @ other]), SHARPNESSES[0])[0]
            if after > before + LEAST_GAIN:
                times, improved = other, True
    return times
