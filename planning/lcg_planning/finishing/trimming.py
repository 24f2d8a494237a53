"""Make a schedule easier to use: with fewer blocks, or as a frame of whole slots."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.plan import Objective
from lcg_planning.channel import Channel, Column, Schedule, rate_table
from lcg_planning.finishing.refining import refine
from lcg_planning.pricing.slots import slot
from lcg_planning.sharing import best_shares, fair_mean, objective_value

PRUNING_LOSS = 3e-4  # Blocks are dropped for as long as that costs less than this share of the value in all.
PRUNING_ALPHA = {"fair": 1, "min": 512}  # The slots that stay are tuned for this α, to fill in for the others.
PRUNING_STEPS, FRAME_STEPS = 40, 120  # L-BFGS takes so many steps. Pruning has fewer, because it tunes many times.
# A frame's blocks are chosen by the first α, and its powers are tuned for each in turn.
FRAME_ALPHAS = {"sum": (0,), "fair": (1,), "min": (16, 64, 512)}
LEAST_GAIN = 1e-9  # Moving a slot has to raise the mean by this share, so that rounding cannot move it back.


def pruned(channel: Channel, objective: Objective, schedule: Schedule, clock: Clock, spare: float = 0) -> Schedule:
    """Merge slots that are nearly the same, and drop blocks that add next to nothing. `spare` bits may go as well."""
    if len(schedule.blocks) == 1:
        return schedule
    enough = (1 - PRUNING_LOSS) * objective_value(objective, schedule.rates) - spare
    for step in (_merged, _thinned, _merged):
        schedule = step(channel, objective, schedule, enough, clock)
    return schedule


def _merged(channel: Channel, objective: Objective, schedule: Schedule, enough: float, clock: Clock) -> Schedule:
    """Merge slots of the same links, by the geometric mean of their powers. At a high SINR that loses nothing."""
    groups: dict[bytes, list[Column]] = {}
    for block in schedule.blocks:
        if not block.aligned:
            groups.setdefault(block.owners.tobytes(), []).append(block)
    for group in (group for group in groups.values() if len(group) > 1 and clock.remaining):
        inside = np.array([block in group for block in schedule.blocks])
        if inside.sum() < 2:  # Sharing the time anew has dropped some.
            continue
        shares, power = schedule.shares[inside], np.zeros(channel.links)
        amplitudes = [block.vectors[:, 0] for block in compress(schedule.blocks, inside)]
        power[group[0].owners] = np.exp(2 * np.average(np.log(amplitudes), axis=0, weights=shares))
        blocks = [*schedule.blocks, slot(channel, power / power.max())]
        fewer = Schedule.of(blocks, np.append(schedule.shares * ~inside, shares.sum()))
        fewer = best_shares(objective, fewer, seconds=clock.remaining)
        if objective_value(objective, fewer.rates) >= enough:
            schedule = fewer
    return schedule


def _thinned(channel: Channel, objective: Objective, schedule: Schedule, enough: float, clock: Clock) -> Schedule:
    """Drop the blocks with the least time, for as long as the others can still give `enough`."""
    count, longest = (len(schedule.blocks) + 2) // 4, 0.0  # So many are dropped at once, until that costs too much.
    while (count := min(count, len(schedule.blocks) - 1)) and clock.affords(longest):
        began, shares = clock.elapsed, schedule.shares.copy()
        shares[shares.argsort()[:count]] = 0
        fewer = Schedule.of(schedule.blocks, shares)
        if fewer.rates.all():
            fewer = best_shares(objective, fewer, seconds=clock.remaining)
            if objective_value(objective, fewer.rates) < enough:
                fewer = refine(channel, fewer, PRUNING_ALPHA[objective], PRUNING_STEPS, clock)
                fewer = best_shares(objective, fewer, seconds=clock.remaining)
        if objective_value(objective, fewer.rates) >= enough:
            schedule = fewer
        else:
            count //= 2
        longest = max(longest, clock.elapsed - began)
    return schedule


def framed(
    channel: Channel, objective: Objective, schedule: Schedule, more: Sequence[Column], slots: int, clock: Clock
) -> Schedule:
    """Round a schedule to a frame of so many slots, and tune its powers to the new shares.

    A block of r dimensions takes r slots each time that it is sent. `more` blocks are on offer too. So is a slot in
    which every link sends, because a short frame could otherwise leave a link with nothing.
    """
    blocks = list(dict.fromkeys([*schedule.blocks, *more, slot(channel, np.ones(channel.links))]))
    shares, alphas = np.pad(schedule.shares, (0, len(blocks) - len(schedule.blocks))), FRAME_ALPHAS[objective]
    lengths = np.array([block.dimensions for block in blocks])
    bits = rate_table(blocks) * lengths  # These are for one transmission of each block.
    times = _filled(bits, lengths, (shares * slots).astype(np.int64) // lengths, slots, alphas[0])
    best = frame = Schedule.of(blocks, _exchanged(bits, lengths, times, alphas[0], clock) * lengths)
    for alpha in alphas:
        frame = refine(channel, frame, alpha, FRAME_STEPS, clock, keep_shares=True)
        best = max(best, frame, key=lambda one: objective_value(objective, one.rates))
    return best


def _filled(bits: Floats, lengths: Ints, times: Ints, slots: int, alpha: float) -> Ints:
    """Fill the rest of a frame, each time with the block that raises the mean of the rates most."""
    times = times.copy()
    while (free := slots - (used := times @ lengths)) > 0:
        rates = ((bits @ times)[:, None] + bits) / (used + lengths)
        times[np.where(lengths <= free, fair_mean(rates.T, alpha)[0], -np.inf).argmax()] += 1
    return times


def _exchanged(bits: Floats, lengths: Ints, times: Ints, alpha: float, clock: Clock) -> Ints:
    """Take out one transmission and fill its slots again, for as long as that helps."""
    slots, improved = int(times @ lengths), True
    while improved:
        improved = False
        for block in times.nonzero()[0]:
            if not clock.remaining:
                return times
            other = _filled(bits, lengths, times - (np.arange(len(times)) == block), slots, alpha)
            if fair_mean(bits @ other, alpha)[0] > fair_mean(bits @ times, alpha)[0] + LEAST_GAIN:
                times, improved = other, True
    return times
