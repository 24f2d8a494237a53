"""A fixed number of episodes that never runs out: one that ends gives its slot to a new one in the same step.

Training steps this directly. The Gymnasium environment pads each observation, which costs more than the step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import Ints
from lcg_envs.batch import SEEDS, Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance

Source = Callable[[np.random.Generator], Instance]
Report = Callable[[Instance, bool], None]


class Transition(NamedTuple):
    """Each array has an entry for each episode, in the order of the batch before the step."""

    slots: Ints
    rewards: NDArray[np.float64]
    ended: NDArray[np.bool_]


class EpisodeStream:
    """`batch` holds the running episodes, and `slots` says which slot each one has.

    `source` draws the instances. An unfinished episode is continued by another, up to `continuations` times. After the
    last, `report` hears of the instance, and whether it was finished.
    """

    def __init__(
        self, source: Source, report: Report, size: int, rules: Rules, rng: np.random.Generator, continuations: int = 0
    ) -> None:
        self._source, self._report, self._rules, self._rng = source, report, rules, rng
        self._continuations, self._continued = continuations, [0] * size
        self._instances = [source(rng) for _ in range(size)]
        self.slots = np.arange(size)
        self.batch = self._begin(self.slots)

    @property
    def instances(self) -> list[Instance]:
        """Return the instance of each episode of `batch`."""
        return [self._instances[slot] for slot in self.slots.tolist()]

    def step(self, actions: Ints) -> Transition:
        """Take a step with an action for each message of `batch`."""
        batch, slots, rules = self.batch, self.slots, self._rules
        rewards = advance(batch, actions, rules.beta, rules.forfeit, rules.idle_cost, self.instances)
        if (ended := batch.episodes["running"] == 0).any():
            episodes = np.flatnonzero(ended).tolist()
            for e in episodes:
                self._end(slots[e], finished=bool(batch.episodes["deferred"][e] == 0))
            new = self._begin(slots[ended])
            for place, e in enumerate(episodes):
                if self._continued[slots[e]]:
                    new.resume(place, batch.state(e))
            self.batch = new if ended.all() else batch.only(~ended).joined(new)
            self.slots = np.concatenate([slots[~ended], slots[ended]])
        return Transition(slots, rewards, ended)

    def _end(self, slot: int, finished: bool) -> None:
        """Count a continuation of the slot's instance, or else give the slot a new one."""
        if not finished and self._continued[slot] < self._continuations:
            self._continued[slot] += 1
        else:
            self._report(self._instances[slot], finished)
            self._instances[slot], self._continued[slot] = self._source(self._rng), 0

    def _begin(self, slots: Ints) -> Batch:
        instances = [self._instances[slot] for slot in slots.tolist()]
        return Batch.begin(instances, self._rng.integers(SEEDS, size=len(slots)).tolist(), self._rules)
