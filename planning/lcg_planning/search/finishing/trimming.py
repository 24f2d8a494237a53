"""Make a schedule easier to use: with fewer blocks, and no link that sends in name alone."""

from dataclasses import replace
from itertools import compress

import numpy as np

from lcg_core.runtime.clock import Clock
from lcg_planning.search.finishing.refining import refine
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Column, Medium, Schedule, powers, slot
from lcg_planning.search.sharing import best_shares

PRUNING_LOSS = 3e-4  # Blocks are dropped for as long as that costs less than this share of the value in all.
PRUNING_STEPS = 40  # L-BFGS takes so many steps to let the slots that stay fill in for the others.
WHISPER = 1e-5  # A link that gets less than this share of its rate from a slot does not send in it.


def pruned(medium: Medium, goal: Goal, schedule: Schedule, clock: Clock, spare: float = 0) -> Schedule:
    """Merge slots that are nearly the same, and drop blocks that add next to nothing. `spare` value may go as well."""
    if len(schedule.blocks) == 1:
        return schedule
    enough, fewer = (1 - PRUNING_LOSS) * goal.value(schedule.rates) - spare, schedule
    if goal.carries(schedule.rates):  # Traffic that fits must still fit.
        enough = max(enough, goal.value(goal.demands(len(schedule.rates))) * (1 - 1e-12))
    for step in (_thinned,) if medium.has_table else (_merged, _thinned, _merged):
        fewer = step(medium, goal, fewer, enough, clock)
    return replace(fewer, prices=schedule.prices)


def _merged(medium: Medium, goal: Goal, schedule: Schedule, enough: float, clock: Clock) -> Schedule:
    """Merge slots of the same links, by the geometric mean of their powers. At a high SINR that loses nothing."""
    groups: dict[bytes, list[Column]] = {}
    for block in schedule.blocks:
        if not block.aligned:
            groups.setdefault(block.owners.tobytes(), []).append(block)
    for group in (group for group in groups.values() if len(group) > 1 and clock.remaining):
        inside = np.array([block in group for block in schedule.blocks])
        if inside.sum() < 2:  # Sharing the time anew has dropped some.
            continue
        shares, power = schedule.shares[inside], np.zeros(medium.links)
        amplitudes = [block.vectors[:, 0] for block in compress(schedule.blocks, inside)]
        power[group[0].owners] = np.exp(2 * np.average(np.log(amplitudes), axis=0, weights=shares))
        blocks = [*schedule.blocks, slot(medium, power / power.max())]
        fewer = Schedule.of(blocks, np.append(schedule.shares * ~inside, shares.sum()))
        fewer = best_shares(goal, fewer, seconds=clock.remaining)
        if goal.value(fewer.rates) >= enough:
            schedule = fewer
    return schedule


def _thinned(medium: Medium, goal: Goal, schedule: Schedule, enough: float, clock: Clock) -> Schedule:
    """Drop the blocks with the least time, for as long as the others can still give `enough`."""
    count, longest = (len(schedule.blocks) + 2) // 4, 0.0  # So many are dropped at once, until that costs too much.
    while (count := min(count, len(schedule.blocks) - 1)) and clock.affords(longest):
        began, shares = clock.elapsed, schedule.shares.copy()
        shares[shares.argsort()[:count]] = 0
        fewer = Schedule.of(schedule.blocks, shares)
        if fewer.rates.all() or goal.objective == "sum":
            fewer = best_shares(goal, fewer, seconds=clock.remaining)
            if goal.value(fewer.rates) < enough and not medium.has_table:
                fewer = refine(medium, goal, fewer, goal.last_sharpness / 2, PRUNING_STEPS, clock)
                fewer = best_shares(goal, fewer, seconds=clock.remaining)
        if goal.value(fewer.rates) >= enough:
            schedule = fewer
        else:
            count //= 2
        longest = max(longest, clock.elapsed - began)
    return schedule


def without_whispers(medium: Medium, goal: Goal, schedule: Schedule) -> Schedule:
    """Silence each link in the slots where it gets next to nothing. Tuning only ever takes a power towards zero."""
    least = WHISPER * (schedule.rates.mean() if goal.is_linear else schedule.rates)
    blocks = list(schedule.blocks)
    for number, (block, share) in enumerate(zip(blocks, schedule.shares, strict=True)):
        if not block.aligned and 0 < (audible := share * block.rates > least).sum() < len(block.owners):
            blocks[number] = slot(medium, powers(block) * audible)
    quieter = schedule if blocks == schedule.blocks else replace(schedule, blocks=blocks)
    return schedule if goal.carries(schedule.rates) and not goal.carries(quieter.rates) else quieter
