"""A fixed number of episodes that never runs out: one that ends gives its slot to a new one in the same step.

Training steps this directly. It is the Gymnasium environment without the padding, which costs more than the step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.network import Ints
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

    `source` draws the instances. `report` hears of each episode's end, and whether it finished.
    """

    def __init__(self, source: Source, report: Report, size: int, rules: Rules, rng: np.random.Generator) -> None:
        self._source, self._report, self._rules, self._rng = source, report, rules, rng
        self._instances: dict[int, Instance] = {}
        self.slots = np.arange(size)
        self.batch = self._begin(self.slots)

    def step(self, actions: Ints) -> Transition:
        """Take a step with an action for each message of `batch`."""
        batch, slots = self.batch, self.slots
        rewards = advance(batch, actions, self._rules.beta, self._rules.forfeit)
        if (ended := batch.episodes["running"] == 0).any():
            for slot, deferred in zip(slots[ended].tolist(), batch.episodes["deferred"][ended].tolist(), strict=True):
                self._report(self._instances[slot], deferred == 0)
            new = self._begin(slots[ended])
            self.batch = new if ended.all() else batch.only(~ended).joined(new)
            self.slots = np.concatenate([slots[~ended], slots[ended]])
        return Transition(slots, rewards, ended)

    def _begin(self, slots: Ints) -> Batch:
        instances = {slot: self._source(self._rng) for slot in slots.tolist()}
        self._instances |= instances
        return Batch.begin(list(instances.values()), self._rng.integers(SEEDS, size=len(slots)).tolist(), self._rules)
