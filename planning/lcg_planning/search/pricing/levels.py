"""Choose the links and the levels of one time slot under an MCS table, for the highest weighted sum of rates.

A step reopens a few neighbouring sources, and finds their best choice exactly. The others keep their links and their
levels, and their powers follow. Reopening all the sources proves a slot the best.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.medium import Column, Medium, couplings, heard, powers, slot, vector_kernel
from lcg_planning.search.pricing.branching import ROUNDING, Choice, branch, least_powers

ROUGH_SOURCES, THOROUGH_SOURCES = 3, 5  # A step reopens so many sources.
ROUGH_SWEEPS, THOROUGH_SWEEPS = 1, 2  # Each source is reopened about so often.
STEP_NODES = 1500  # A step that needs more nodes than this keeps the best that it has found.
QUICK_NODES, WATCH_SECONDS = 30_000, 0.01  # A proof of more nodes runs aside, and the clock is read so often.
CLOSENESS = 0.5  # A source joins a step with a chance that goes as its coupling to this power.
LEAST_GAIN = 1e-7  # A step has to gain this share, so that rounding cannot undo it.
MOST_SOURCES = 500  # A step takes the cube of the sources that send, which is some 20 ms here.
STEP_WORK = 3e7  # Between two readings of the clock there are no more steps than this over that cube.


class Proof(NamedTuple):
    block: Column | None  # The best slot, if it is worth more than was asked
    bound: float  # No slot is worth more. This is infinite if the search did not end.


class LevelSearch:
    """This finds slots on one medium, with more or less effort. A `start` is a slot to go on from, or None."""

    def __init__(self, medium: Medium, rng: Generator, clock: Clock) -> None:
        self._medium, self._rng, self._clock = medium, rng, clock
        self._closeness = np.array([couplings(medium, source) for source in range(medium.sources)]) ** CLOSENESS

    def worth(self, weights: Floats) -> Floats:
        return weights[:, None] * self._medium.level_rates

    def rough(self, start: Column | None, weights: Floats) -> Column:
        return self.improved(start, self.worth(weights), ROUGH_SOURCES, ROUGH_SWEEPS + (start is None))

    def thorough(self, start: Column | None, weights: Floats) -> Column:
        return self.improved(start or self.rough(None, weights), self.worth(weights))

    settled = annealed = thorough  # These are the same search here, and differ for Shannon's rates.

    def improved(
        self, start: Column | None, worth: Floats, size: int = THOROUGH_SOURCES, sweeps: float = THOROUGH_SWEEPS
    ) -> Column:
        """Improve a slot for any `worth[link, level]` that rises with the level."""
        medium = self._medium
        choice = _choice(medium, np.zeros(medium.links) if start is None else powers(start))
        steps = 1 if size >= medium.sources else int(np.ceil(sweeps * medium.sources / size))
        opened, at_once = np.zeros(medium.sources), max(1, int(STEP_WORK / medium.sources**3))
        for done in range(0, steps, at_once):
            if done and not self._clock.remaining:
                break
            _reopen(medium, worth, choice, self._closeness, opened, size, min(at_once, steps - done), self._rng)
        return slot(medium, least_powers(medium, choice))

    def proved(self, worth: Floats, floor: float) -> Proof:
        """Search all the slots for the best that is worth more than `floor`."""
        medium = self._medium
        choice = Choice(medium.first[:-1].copy(), np.zeros(medium.sources, np.int64))
        alone = worth[np.arange(medium.links), medium.thresholds.searchsorted(medium.direct, "right") - 1]
        most = np.maximum.reduceat(alone, medium.first[:-1])
        if (total := most.clip(min=0).sum()) <= floor:
            return Proof(None, total)
        order = np.argsort(-most)[: np.count_nonzero(most > 0)]
        best, bound = branch(medium, worth, order, 0, choice, floor, np.array([QUICK_NODES]))
        if best == floor and bound == np.inf:
            with ThreadPoolExecutor(1) as thread:  # This thread watches the clock, and takes the nodes away in time.
                search = thread.submit(branch, medium, worth, order, 0, choice, floor, nodes := np.array([2**62]))
                try:
                    while not wait([search], WATCH_SECONDS).done and self._clock.remaining:
                        pass
                finally:
                    while not wait([search], 0).done:
                        nodes[0] = 0
            best, bound = search.result()
        return Proof(slot(medium, least_powers(medium, choice)) if best > floor else None, bound)


@vector_kernel
def _choice(medium: Medium, power: Floats) -> Choice:
    """Return the links and the levels that some powers give."""
    choice, noise = Choice(medium.first[:-1].copy(), np.zeros(len(medium.cross), np.int64)), heard(medium, power)
    for link in range(len(power)):
        if power[link] > 0:
            source, level = medium.source[link], len(medium.thresholds) - 1
            while medium.thresholds[level] * noise[link] > ROUNDING * power[link] * medium.direct[link]:
                level -= 1
            choice.link[source], choice.level[source] = link, level
    return choice


@vector_kernel
def _reopen(
    medium: Medium,
    worth: Floats,
    choice: Choice,
    closeness: Floats,
    opened: Floats,
    size: int,
    steps: int,
    rng: Generator,
) -> None:
    """Take some steps, each around a source that was `opened` least often."""
    count = len(closeness)
    sources, size = np.empty(count, np.int64), min(size, count)
    for _ in range(steps):
        chances, is_open, floor = np.empty(count), np.zeros(count, np.bool_), 0.0
        for source in range(count):
            chances[source] = -opened[source] - rng.random()
        near, group = np.full(count, 1e-12), np.empty(size, np.int64)
        for k in range(size):
            group[k] = chosen = chances.argmax()
            is_open[chosen], opened[chosen] = True, opened[chosen] + 1
            floor += max(worth[choice.link[chosen], choice.level[chosen]], 0)
            for source in range(count):
                near[source] += closeness[chosen, source]
                chances[source] = -1.0 if is_open[source] else near[source] / -np.log(1 - rng.random() * 0.999999)
        fixed = 0
        for source in range(count):
            if choice.level[source] and worth[choice.link[source], choice.level[source]] <= 0:
                choice.level[source] = 0
            if choice.level[source] and not is_open[source]:
                sources[fixed], fixed = source, fixed + 1
        for k in range(size):
            sources[fixed + k] = group[k]
        branch(medium, worth, sources[: fixed + size], fixed, choice, floor * (1 + LEAST_GAIN), np.full(1, STEP_NODES))
