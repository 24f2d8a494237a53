"""Search for a schedule by column generation.

The best shares of the blocks so far give each link a weight. A block whose weighted sum of rates is above the
schedule's would improve it, so power control and alignment each look for such blocks, and the shares are found again.
Those searches are heuristic, so nothing proves that the end is optimal. Effort is counted in rounds, and only the time
limit or a signal can make two runs of one seed differ.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.plan import Objective
from lcg_planning.channel import Channel, Column, Schedule, rate_table
from lcg_planning.pricing import aligned
from lcg_planning.pricing.slots import SlotSearch, slot
from lcg_planning.sharing import best_shares, fair_mean, fair_shares, objective_value

BlockFinder = Callable[[Floats], Column]  # It is given each link's weight.

FIRST_ALPHA, LAST_ALPHA = 4, 1024  # For `min`, α doubles over this range. At its end the mean is all but the least.
ALIGNING_ALPHA = 16  # With alignment α starts again from here. A lower one would favour blocks that `min` cannot use.
GAP_TIMES_ALPHA = 0.1  # α doubles once no new block beats the schedule by more than this over α, as a share.
LATE_DOUBLINGS = 5  # In the second half of the time α doubles at least so often, to be useful when the time is up.
NEWTON_STEPS = 6  # Each round takes so many steps towards the best shares. The next round goes on from there.
TRIAL_SHARES = (0, 1e-4, 1e-3, 0.004, 0.015, 0.06)  # Within a round a new block gets the best of these shares.
LEAST_WEIGHT = 1e-6  # Every link has this share of the top weight, so that it sends wherever that harms no other.
LEAST_GAP = 1e-6  # A block that beats the schedule by a smaller share than this is rounding, and is not taken.
SPARE_BLOCKS = 200  # So many of the latest blocks are kept for the final shares, beside those in use.
SHARING_TIME = 0.1  # The final shares may take this share of the time limit, which 1,000 links need.

FIRST_SLOTS_FACTOR = 3  # The first schedule has so many slots times the root of the links, which serves them all.
# While new blocks beat the schedule by more than this share, many rough slots gain more than a few thorough ones.
ROUGH_GAP = 0.02
ROUGH_STARTS = 24, 8  # A rough round starts from so many slots in use, and so many times from silence.
THOROUGH_STARTS = 8, 3  # A thorough round does likewise. Of the mixes tried, this settled soonest.

MOST_ALIGNED_LINKS = 100  # Past this, too few proposals fit in the default time, and alignment is not tried.
PROPOSALS, RETUNED = 3, 4  # A round proposes so many aligned blocks, and tunes again so many of those in use.
# Alignment is given up after so many rounds with no aligned block in use. Larger networks get fewer, to save time.
IDLE_ROUNDS_TIMES_LINKS, LEAST_IDLE_ROUNDS = 240, 4

# A search has settled when so many rounds together have gained less than this share.
SLOT_PATIENCE, SLOT_GAIN = 12, 5e-5
ALIGNED_PATIENCE, ALIGNED_GAIN = 15, 1e-3
GAP_TO_GAIN = 5  # A block that beats the schedule by some share gains about this many times less, once it is mixed in.


class Search:
    """A search improves schedules for one channel and objective, and remembers the blocks that it has tried."""

    def __init__(self, channel: Channel, objective: Objective, rng: Generator, clock: Clock) -> None:
        self._channel, self._objective, self._rng, self._clock = channel, objective, rng, clock
        self._slots = SlotSearch(channel, rng)
        self._spare: deque[Column] = deque(maxlen=SPARE_BLOCKS)
        self.proposed = 0  # The number of aligned blocks that were proposed

    def first_schedule(self) -> Schedule:
        """Make a schedule quickly, of greedy slots that each favour the links which have had least so far."""
        if self._objective == "sum":
            return Schedule.of([self._slots.settled(None, np.ones(self._channel.links))])
        blocks = [slot(self._channel, np.ones(self._channel.links))]  # It gives every link something.
        served = blocks[0].rates
        for _ in range(int(FIRST_SLOTS_FACTOR * self._channel.links**0.5)):
            if not self._clock.remaining:
                break
            blocks.append(self._slots.rough(None, _weights(served, 1)))  # A higher α would fill each slot less.
            served = served + blocks[-1].rates
        return self._shared(Schedule.of(blocks), [])

    def with_slots(self, schedule: Schedule) -> Schedule:
        """Improve a schedule by power control, until that gains no more."""
        return self._rounds(schedule, aligning=False)

    def with_alignment(self, schedule: Schedule) -> Schedule:
        """Improve a schedule by aligned blocks as well, until they gain no more."""
        return self._rounds(schedule, aligning=True) if 1 < self._channel.links <= MOST_ALIGNED_LINKS else schedule

    def with_spare_slots(self, schedule: Schedule, others: Schedule) -> Schedule:
        """Improve a schedule by the slots of another, and by those that turned up on the way."""
        return self._shared(schedule, [block for block in (*others.blocks, *self._spare) if not block.aligned])

    def _rounds(self, start: Schedule, aligning: bool) -> Schedule:
        if not self._clock.remaining:
            return start
        patience, least_gain = (ALIGNED_PATIENCE, ALIGNED_GAIN) if aligning else (SLOT_PATIENCE, SLOT_GAIN)
        alpha, last_alpha = {"sum": (0, 0), "fair": (1, 1), "min": (FIRST_ALPHA, LAST_ALPHA)}[self._objective]
        if aligning and self._objective == "min":
            alpha = ALIGNING_ALPHA
        schedule, found, means, gap = start, list[Column](), list[float](), 0.0
        idle, most_idle = 0, max(LEAST_IDLE_ROUNDS, IDLE_ROUNDS_TIMES_LINKS // self._channel.links)
        while self._clock.remaining and idle <= most_idle:
            schedule = _mixed(schedule, found, alpha)
            idle += aligning and not any(block.aligned for block in schedule.blocks)
            means.append(fair_mean(schedule.rates, alpha)[0])
            stalled = len(means) > patience and means[-1] - means[-1 - patience] < least_gain
            if stalled and alpha == last_alpha:
                break
            finders = self._finders(schedule, rough=gap > ROUGH_GAP and not aligning, aligning=aligning)
            found, gap = self._round(schedule.rates, alpha, finders)
            converged = stalled or gap < GAP_TO_GAIN * least_gain or gap * alpha < GAP_TIMES_ALPHA
            if alpha < last_alpha and (converged or self._is_late(alpha)):
                alpha, means = 2 * alpha, []
        reached = self._shared(schedule, [*start.blocks, *self._spare])  # Out of time, it can be behind the start.
        return max(reached, start, key=lambda one: objective_value(self._objective, one.rates))

    def _round(self, rates: Floats, alpha: float, finders: Iterator[BlockFinder]) -> tuple[list[Column], float]:
        """Return the new blocks that would improve on these rates, and the largest share by which one beats them.

        Each is mixed into the rates at once, so that the next one serves other links.
        """
        found, gap = [], 0.0
        for find in finders:
            if not self._clock.remaining:
                break
            block = find(weights := _weights(rates, alpha))
            if (lead := (weights @ block.rates) / (weights @ rates) - 1) > LEAST_GAP:
                found.append(block)
                mixtures = rates + np.outer(TRIAL_SHARES, block.rates - rates)
                rates, gap = mixtures[fair_mean(mixtures, alpha)[0].argmax()], max(gap, float(lead))
        self._spare.extend(found)
        return found, gap

    def _finders(self, schedule: Schedule, rough: bool, aligning: bool) -> Iterator[BlockFinder]:
        """Yield the searches for a block that make up one round."""
        in_use = [schedule.blocks[number] for number in self._rng.permutation(len(schedule.blocks))]
        slots = [block for block in in_use if not block.aligned]
        if self._objective == "sum":
            yield from (partial(self._slots.annealed, start, clock=self._clock) for start in [*slots, None])
        else:
            search = self._slots.rough if rough else self._slots.thorough
            old, fresh = ROUGH_STARTS if rough else THOROUGH_STARTS
            yield from (partial(search, start) for start in [*slots[:old], *[None] * fresh])
        if aligning:
            for block in [block for block in in_use if block.aligned][:RETUNED]:
                yield partial(aligned.improve, self._channel, block=block, clock=self._clock)
            for _ in range(PROPOSALS):
                yield partial(aligned.propose, self._channel, rng=self._rng, clock=self._clock)
                self.proposed += 1

    def _is_late(self, alpha: float) -> bool:
        """Say whether α has to double now for lack of time, which counts as the limit changing the search."""
        used = self._clock.elapsed / (self._clock.elapsed + self._clock.remaining)
        if late := alpha < FIRST_ALPHA * 2 ** (LATE_DOUBLINGS * (2 * used - 1)):
            self._clock.note_skipped_work()
        return late

    def _shared(self, schedule: Schedule, more: list[Column]) -> Schedule:
        """Give a schedule's blocks and some more the best shares for the objective itself."""
        more = [block for block in dict.fromkeys(more) if block not in schedule.blocks]
        return best_shares(self._objective, schedule, more, self._clock.remaining + SHARING_TIME * self._clock.limit)


def _weights(rates: Floats, alpha: float) -> Floats:
    weights = fair_mean(rates, alpha)[1]
    return np.maximum(weights / weights.max(), LEAST_WEIGHT)


def _mixed(schedule: Schedule, more: list[Column], alpha: float) -> Schedule:
    """Take some steps towards the shares with the highest α-fair mean."""
    if alpha == 0:
        return best_shares("sum", schedule, more)
    blocks, start = [*schedule.blocks, *more], np.pad(schedule.shares, (0, len(more)))
    return Schedule.of(blocks, fair_shares(rate_table(blocks), start, alpha, NEWTON_STEPS))
