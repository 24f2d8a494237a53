"""The deferral MDPs as Gymnasium environments. The instances that a source draws decide which MDP runs.

An observation is a row of `Padding`. An action has an entry for each place: 0 defers, and `k` picks
candidate `k − 1`. Entries for assigned messages, for padding and for absent candidates do nothing.
"""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, MultiDiscrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from lcg_envs.batch import SEEDS
from lcg_envs.instance import Instance, Rules
from lcg_envs.padding import Padding, Rows
from lcg_envs.stream import Report, Source
from lcg_envs.transition import advance

Info = dict[str, Any]

PAPER_RULES = Rules()
DEFAULT_PADDING = Padding()


def spaces(padding: Padding) -> tuple[Box, MultiDiscrete]:
    """Return one episode's observation space and action space."""
    bounds = np.iinfo(np.int32)
    return (
        Box(bounds.min, bounds.max, (padding.width,), np.int32),
        MultiDiscrete(np.full(padding.messages, padding.candidates + 1)),
    )


class DeferralVectorEnv(VectorEnv):
    """This steps `num_envs` episodes together. `report` hears of each one's end, and whether it finished.

    The step is part of the state, so reaching the step limit terminates an episode, and never truncates it.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012 (Gymnasium's declaration)

    def __init__(
        self,
        source: Source,
        num_envs: int,
        rules: Rules = PAPER_RULES,
        padding: Padding = DEFAULT_PADDING,
        report: Report | None = None,
    ) -> None:
        self.source, self.rules, self.padding, self.report = source, rules, padding, report
        self.num_envs = num_envs
        self.single_observation_space, self.single_action_space = spaces(padding)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.instances: dict[int, Instance] = {}
        self._rows = np.zeros((num_envs, padding.width), np.int32)
        self._ended = np.zeros(num_envs, dtype=bool)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Rows, Info]:
        super().reset(seed=seed)
        for slot in range(self.num_envs):
            self._begin(slot)
        self._ended[:] = False
        return self._rows.copy(), {}

    def step(self, actions: Any) -> tuple[Rows, NDArray[Any], NDArray[Any], NDArray[Any], Info]:
        if not self.instances:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        batch = self.padding.unpack(self._rows)
        chosen = np.asarray(actions, dtype=np.int64)[self.padding.present(batch.episodes)]
        rules, instances = self.rules, list(self.instances.values())
        rewards = advance(batch, chosen, rules.beta, rules.forfeit, rules.idle_cost, instances)
        self.padding.store(batch, self._rows)
        for slot in np.flatnonzero(self._ended).tolist():
            self._begin(slot)
        self._ended = ~self._ended & (batch.episodes["running"] == 0)
        if self.report:
            for slot in np.flatnonzero(self._ended).tolist():
                self.report(self.instances[slot], bool(batch.episodes["deferred"][slot] == 0))
        return self._rows.copy(), rewards, self._ended.copy(), np.zeros_like(self._ended), {}

    def _begin(self, slot: int) -> None:
        self.instances[slot] = instance = self.source(self.np_random)
        self._rows[slot] = self.padding.pack(instance, int(self.np_random.integers(SEEDS)), self.rules)


class DeferralEnv(gymnasium.Env):
    """This environment plays one episode at a time."""

    def __init__(self, source: Source, rules: Rules = PAPER_RULES, padding: Padding = DEFAULT_PADDING) -> None:
        self._batched = DeferralVectorEnv(source, 1, rules, padding)
        self.observation_space, self.action_space = spaces(padding)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Rows, Info]:
        super().reset(seed=seed)
        self._batched.np_random = self.np_random
        return self._batched.reset()[0][0], {}

    def step(self, action: Any) -> tuple[Rows, float, bool, bool, Info]:
        rows, rewards, ended, _, _ = self._batched.step([action])
        return rows[0], float(rewards[0]), bool(ended[0]), False, {}


gymnasium.register("lcg/Deferral-v1", f"{__name__}:DeferralEnv", vector_entry_point=f"{__name__}:DeferralVectorEnv")
