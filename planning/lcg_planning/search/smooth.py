"""Search for a schedule by column generation.

The best shares of the blocks so far give each link a weight. A block whose weighted sum of rates is above the
schedule's would improve it, so power control and alignment each look for such blocks, and the shares are found again.
Those searches are heuristic, so nothing proves that the end is optimal. Effort is counted in rounds, and only the time
limit or a signal can make two runs of one seed differ.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.baselines import first_slots
from lcg_planning.search.goal import FIRST_SHARPNESS, Goal
from lcg_planning.search.medium import Column, Medium, Schedule, lone_slots
from lcg_planning.search.pricing import aligned
from lcg_planning.search.pricing.levels import LevelSearch
from lcg_planning.search.pricing.slots import SlotSearch
from lcg_planning.search.sharing import best_shares, mixed

BlockFinder = Callable[[Floats], Column]  # It is given each link's weight.

ALIGNING_SHARPNESS = 16  # Alignment starts again from here. Less would favour blocks that `min` cannot use.
GAP_TIMES_SHARPNESS = 0.1  # The sharpness doubles once no new block beats the schedule by this over it, as a share.
LATE_DOUBLINGS = 5  # In the second half of the time it doubles at least so often, to be useful when the time is up.
NEWTON_STEPS = 6  # Each round takes so many steps towards the best shares. The next round goes on from there.
TRIAL_SHARES = (0, 1e-4, 1e-3, 0.004, 0.015, 0.06)  # Within a round a new block gets the best of these shares.
LEAST_WEIGHT = 1e-6  # Every link has this share of the top weight, so that it sends wherever that harms no other.
LEAST_GAP = 1e-6  # A block that beats the schedule by a smaller share than this is rounding, and is not taken.
SPARE_BLOCKS = 200  # So many of the latest blocks are kept for the final shares, beside those in use.
SHARING_TIME = 0.125  # The final shares may take this share of the time limit, which 1,000 links need.

FIRST_SLOTS_FACTOR = 3  # The first schedule has so many slots times the root of the links, which serves them all.
# While new blocks beat the schedule by more than this share, many rough slots gain more than a few thorough ones.
ROUGH_GAP = 0.02
ROUGH_STARTS = 24, 8  # A rough round starts from so many slots in use, and so many times from silence.
THOROUGH_STARTS = 8, 3  # A thorough round does likewise. Of the mixes tried, this settled soonest.
BRIEF_STARTS, BRIEF_GAP = (5, 2), 0.01  # A brief search has short rounds, and ends at this gap.

MOST_ALIGNED_LINKS = 100  # Past this, too few proposals fit in the default time, and alignment is not tried.
PROPOSALS, RETUNED = 3, 4  # A round proposes so many aligned blocks, and tunes again so many of those in use.
# Alignment is given up after so many rounds with no aligned block in use. Larger networks get fewer, to save time.
IDLE_ROUNDS_TIMES_LINKS, LEAST_IDLE_ROUNDS = 240, 4

# A search has settled when so many rounds together have gained less than this share.
SLOT_PATIENCE, SLOT_GAIN = 12, 5e-5
ALIGNED_PATIENCE, ALIGNED_GAIN = 15, 1e-3
GAP_TO_GAIN = 5  # A block that beats the schedule by some share gains about this many times less, once it is mixed in.


class Search:
    """A search improves schedules for one medium and objective, and remembers the blocks that it has tried."""

    def __init__(self, medium: Medium, goal: Goal, rng: Generator, clock: Clock) -> None:
        self._medium, self._goal, self._rng, self._clock = medium, goal, rng, clock
        self._slots = (LevelSearch if medium.has_table else SlotSearch)(medium, rng, clock)
        self._spare: deque[Column] = deque(maxlen=SPARE_BLOCKS)
        self.proposed = 0  # The number of aligned blocks that were proposed

    def first_schedule(self, start: Schedule | None = None) -> Schedule:
        """Quickly make a schedule that serves every link, by greedy slots that favour those which have had least.

        A `start` is one that was made for other gains or other links. Slots are then added for those that it omits.
        """
        medium, demands = self._medium, self._goal.demands(self._medium.links)
        if self._goal.is_linear:
            longest = start.blocks[int(start.shares.argmax())] if start else None
            return Schedule.of([self._slots.settled(longest, np.ones(medium.links))])
        blocks = list(start.blocks) if start else first_slots(medium)
        amounts = list(start.shares * len(blocks)) if start else [1.0] * len(blocks)
        served = Schedule.of(blocks, np.array(amounts)).rates * len(blocks)
        for _ in range(int(FIRST_SLOTS_FACTOR * medium.links**0.5)):
            if not self._clock.remaining or (start and served.all()):
                break
            weights = demands / np.maximum(served, LEAST_WEIGHT * served.max())  # Steeper ones would fill a slot less.
            blocks.append(self._slots.rough(None, weights / weights.max()))
            served = served + blocks[-1].rates
        blocks += lone_slots(medium, np.flatnonzero(served == 0))
        return Schedule.of(blocks, np.pad(amounts, (0, len(blocks) - len(amounts)), constant_values=1))

    def briefly(self, schedule: Schedule, sharpness: float, rounds: int) -> Schedule:
        """Improve a schedule for some rough rounds at one sharpness, which is enough to compare it with another."""
        found: list[Column] = []
        for _ in range(rounds if self._clock.remaining else 0):
            schedule = mixed(self._goal, schedule, found, sharpness, NEWTON_STEPS)
            found, gap = self._round(schedule.rates, sharpness, self._finders(schedule, BRIEF_STARTS))
            if gap < BRIEF_GAP:
                break
        return mixed(self._goal, schedule, found, sharpness, NEWTON_STEPS) if self._clock.remaining else schedule

    def with_slots(self, schedule: Schedule, sharpness: float = FIRST_SHARPNESS) -> Schedule:
        """Improve a schedule by power control, until that gains no more."""
        return self._rounds(schedule, sharpness, aligning=False)

    def with_alignment(self, schedule: Schedule, known: Sequence[Column] = ()) -> Schedule:
        """Improve a schedule by aligned blocks as well, the `known` ones first, until they gain no more."""
        if self._medium.has_table or self._medium.sources == 1 or self._medium.links > MOST_ALIGNED_LINKS:
            return schedule
        start = self._shared(schedule, list(known)) if known else schedule
        return self._rounds(start, min(ALIGNING_SHARPNESS, self._goal.last_sharpness), aligning=True)

    def with_spare_slots(self, schedule: Schedule, others: Schedule) -> Schedule:
        """Improve a schedule by the slots of another, and by those that turned up on the way."""
        return self._shared(schedule, [block for block in (*others.blocks, *self._spare) if not block.aligned])

    def _rounds(self, start: Schedule, sharpness: float, aligning: bool) -> Schedule:
        if not self._clock.remaining:
            return start
        patience, least_gain = (ALIGNED_PATIENCE, ALIGNED_GAIN) if aligning else (SLOT_PATIENCE, SLOT_GAIN)
        goal, schedule, found, means, gap = self._goal, start, list[Column](), list[float](), 0.0
        idle, most_idle = 0, max(LEAST_IDLE_ROUNDS, IDLE_ROUNDS_TIMES_LINKS // self._medium.links)
        while self._clock.remaining and idle <= most_idle:
            schedule = mixed(goal, schedule, found, sharpness, NEWTON_STEPS)
            idle += aligning and not schedule.aligned
            means.append(goal.smooth(schedule.rates, sharpness)[0])
            stalled = len(means) > patience and means[-1] - means[-1 - patience] < least_gain
            if stalled and sharpness >= goal.last_sharpness:
                break
            starts = ROUGH_STARTS if gap > ROUGH_GAP and not aligning else THOROUGH_STARTS
            found, gap = self._round(schedule.rates, sharpness, self._finders(schedule, starts, aligning))
            converged = stalled or gap < GAP_TO_GAIN * least_gain or gap * sharpness < GAP_TIMES_SHARPNESS
            if sharpness < goal.last_sharpness and (converged or self._is_late(sharpness)):
                sharpness, means = 2 * sharpness, []
        reached = self._shared(schedule, [*start.blocks, *self._spare])  # Out of time, it can be behind the start.
        return max(reached, start, key=goal.rank)

    def _round(self, rates: Floats, sharpness: float, finders: Iterator[BlockFinder]) -> tuple[list[Column], float]:
        """Return the new blocks that would improve on these rates, and the largest share by which one beats them.

        Each is mixed into the rates at once, so that the next one serves other links.
        """
        found, gap = [], 0.0
        for find in finders:
            if not self._clock.remaining:
                break
            block = find(weights := _weights(self._goal, rates, sharpness))
            if (lead := (weights @ block.rates) / (weights @ rates) - 1) > LEAST_GAP:
                found.append(block)
                mixtures = rates + np.outer(TRIAL_SHARES, block.rates - rates)
                rates, gap = mixtures[self._goal.smooth(mixtures, sharpness)[0].argmax()], max(gap, float(lead))
        self._spare.extend(found)
        return found, gap

    def _finders(self, schedule: Schedule, starts: tuple[int, int], aligning: bool = False) -> Iterator[BlockFinder]:
        """Yield the searches for a block that make up one round."""
        in_use = [schedule.blocks[number] for number in self._rng.permutation(len(schedule.blocks))]
        slots, (old, fresh) = [block for block in in_use if not block.aligned], starts
        if self._goal.is_linear:
            yield from (partial(self._slots.annealed, start) for start in [*slots, None])
        else:
            search = self._slots.thorough if starts == THOROUGH_STARTS else self._slots.rough
            yield from (partial(search, start) for start in [*slots[:old], *[None] * fresh])
        if aligning:
            for block in [block for block in in_use if block.aligned][:RETUNED]:
                yield partial(aligned.improve, self._medium, block=block, clock=self._clock)
            for _ in range(PROPOSALS):
                yield partial(aligned.propose, self._medium, rng=self._rng, clock=self._clock)
                self.proposed += 1

    def _is_late(self, sharpness: float) -> bool:
        """Say whether the sharpness has to double now for lack of time. The limit has then changed the search."""
        used = self._clock.elapsed / (self._clock.elapsed + self._clock.remaining)
        if late := sharpness < FIRST_SHARPNESS * 2 ** (LATE_DOUBLINGS * (2 * used - 1)):
            self._clock.note_skipped_work()
        return late

    def _shared(self, schedule: Schedule, more: list[Column]) -> Schedule:
        """Give a schedule's blocks and some more the best shares for the objective itself."""
        more = [block for block in dict.fromkeys(more) if block not in schedule.blocks]
        return best_shares(self._goal, schedule, more, self._clock.remaining + SHARING_TIME * self._clock.limit)


def _weights(goal: Goal, rates: Floats, sharpness: float) -> Floats:
    weights = goal.smooth(rates, sharpness)[1]
    return np.maximum(weights / weights.max(), LEAST_WEIGHT)
