"""`lcg/Deferral-v2`: any task as a Gymnasium environment that stock tools take. docs/gymnasium.md describes it."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict, MultiDiscrete
from numpy.typing import NDArray

import lcg_envs.gym  # noqa: F401 (This registers version 1.)
from lcg.training.config import Curriculum
from lcg.training.curriculum import InstanceSampler, RetryingSource
from lcg_core.errors import InputError, validated
from lcg_envs.batch import SEEDS, Batch
from lcg_envs.instance import DEFERRED, Rules
from lcg_envs.transition import advance
from lcg_models.features import CELL_INPUTS, MESSAGE_INPUTS
from lcg_models.inputs import inputs_of
from lcg_models.relations import RELATIONS

ID = "lcg/Deferral-v2"
LARGEST = float(np.finfo(np.float32).max)

Arrays = dict[str, NDArray[Any]]
Info = dict[str, Any]


class DeferralEnv(gymnasium.Env):
    """`curriculum` and `rules` are those sections of a training configuration. Every lesson is taught from the start.

    The step is part of the state, so reaching the step limit terminates an episode, and never truncates it.
    """

    def __init__(
        self, curriculum: Mapping[str, Any] | InstanceSampler, rules: Mapping[str, Any] | Rules | None = None
    ) -> None:
        if not isinstance(curriculum, InstanceSampler):
            curriculum = InstanceSampler.of(validated(Curriculum, curriculum))
            curriculum.check_tasks()
        self._sampler, self.rules = curriculum, validated(Rules, rules or {})
        self._source = RetryingSource(curriculum, 1.0)
        self._batch: Batch | None = None
        self._extra_inputs = max(task.extra_inputs for task in curriculum.tasks)
        messages, candidates = curriculum.padding.messages, curriculum.padding.candidates
        self.action_space = MultiDiscrete(np.full(messages, candidates + 1))
        self.observation_space: Dict = Dict(
            action_mask=Box(0, 1, (messages, candidates + 1), np.int8),
            choices=Box(DEFERRED, candidates - 1, (messages,), np.int32),
            hears=Box(0, 1, (messages, messages), np.int8),
            messages=Box(0, 1, (messages, MESSAGE_INPUTS)),
            cells=Box(-LARGEST, LARGEST, (messages, candidates, CELL_INPUTS + self._extra_inputs)),
            edges=Box(-LARGEST, LARGEST, (messages, messages, RELATIONS)),
        )

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Arrays, Info]:
        super().reset(seed=seed)
        if seed is not None:  # What failed before must not change what follows a seed.
            self._source = RetryingSource(self._sampler, 1.0)
        self.instance = instance = self._source(self.np_random)
        if not self._sampler.padding.fits(instance):
            raise InputError(
                f"an instance has {instance.graph.messages} messages and {instance.candidates} candidates: "
                "raise the curriculum's max_messages and max_candidates to that"
            )
        self._batch = Batch.begin([instance], [int(self.np_random.integers(SEEDS))], self.rules)
        return self._observe(self._batch), {"deferred": instance.network.messages}

    def step(self, action: Any) -> tuple[Arrays, float, bool, bool, Info]:
        if (batch := self._batch) is None or not batch.episodes["running"][0]:
            raise gymnasium.error.ResetNeeded("call reset() before step(), and after an episode ends")
        if (actions := np.asarray(action, np.int64)).shape != self.action_space.shape:
            raise InputError(f"an action has shape {self.action_space.shape}, not {actions.shape}")
        rules, instance = self.rules, self.instance
        (reward,) = advance(batch, actions, rules.beta, rules.forfeit, rules.idle_cost, [instance])
        info: Info = {"deferred": int(batch.episodes["deferred"][0])}
        if ended := not batch.episodes["running"][0]:
            score = None if info["deferred"] else instance.score(batch.choices(0) - 1)
            info |= {"success": score is not None, "score": score or 0.0}
            # It is a list, because vector environments stack arrays, and those would differ in length.
            info["solution"] = None if score is None else (batch.choices(0) - 1).tolist()
            self._source.report(instance, info["success"])
        return self._observe(batch), float(reward), ended, False, info

    def _observe(self, batch: Batch) -> Arrays:
        seen = {name: np.zeros(space.shape or (), space.dtype) for name, space in self.observation_space.items()}
        instance, inputs = self.instance, inputs_of(batch, [self.instance], self._extra_inputs)
        deferred, candidates, graph = inputs.deferred, instance.candidates, inputs.graph
        seen["action_mask"][:, 0] = seen["action_mask"][deferred, : candidates + 1] = 1
        seen["choices"][:] = DEFERRED
        seen["choices"][: instance.network.messages] = batch.choices(0) - 1
        seen["hears"][instance.network.arcs[:, 1], instance.network.arcs[:, 0]] = 1
        seen["messages"][deferred] = inputs.messages
        seen["cells"][deferred, :candidates] = inputs.cells.reshape(len(deferred), candidates, inputs.cells.shape[1])
        seen["edges"][deferred.repeat(np.diff(graph.start)), deferred[graph.partner]] = graph.weight
        return seen


gymnasium.register(ID, f"{__name__}:DeferralEnv")
