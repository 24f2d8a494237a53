"""`lcg/Deferral-v2`: any task as a Gymnasium environment that stock tools take. docs/gymnasium.md describes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict, MultiDiscrete
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_envs.batch import SEEDS, Batch
from lcg_envs.instance import DEFERRED, Instance, Rules
from lcg_envs.padding import Padding
from lcg_envs.transition import advance

ID = "lcg/Deferral-v2"

Arrays = dict[str, NDArray[Any]]
Info = dict[str, Any]


class Source(Protocol):
    """A source draws instances, and hears whether each was solved."""

    def __call__(self, rng: np.random.Generator) -> Instance: ...

    def report(self, instance: Instance, finished: bool) -> None: ...


@dataclass(frozen=True)
class NetworkInputs:
    """These are the parts of an observation that a network reads. `fill` writes them into arrays of zeros."""

    spaces: dict[str, Box]
    fill: Callable[[Arrays, Batch, Instance], None]


class DeferralEnv(gymnasium.Env):
    """This plays one episode at a time.

    The step is part of the state, so reaching the step limit terminates an episode, and never truncates it.
    """

    def __init__(self, new_source: Callable[[], Source], padding: Padding, rules: Rules, inputs: NetworkInputs) -> None:
        self._new_source, self._source = new_source, new_source()
        self._padding, self.rules, self._inputs = padding, rules, inputs
        self._batch: Batch | None = None
        messages, candidates = padding.messages, padding.candidates
        self.action_space = MultiDiscrete(np.full(messages, candidates + 1))
        self.observation_space: Dict = Dict(
            action_mask=Box(0, 1, (messages, candidates + 1), np.int8),
            choices=Box(DEFERRED, candidates - 1, (messages,), np.int32),
            hears=Box(0, 1, (messages, messages), np.int8),
            **inputs.spaces,  # type: ignore[arg-type]
        )

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Arrays, Info]:
        super().reset(seed=seed)
        if seed is not None:  # What failed before must not change what follows a seed.
            self._source = self._new_source()
        self.instance = instance = self._source(self.np_random)
        if not self._padding.fits(instance):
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
            info |= {
                "success": score is not None,
                "score": instance.task.score_of_no_answer if score is None else score,
            }
            # It is a list, because vector environments stack arrays, and those would differ in length.
            info["solution"] = None if score is None else (batch.choices(0) - 1).tolist()
            self._source.report(instance, info["success"])
        return self._observe(batch), float(reward), ended, False, info

    def _observe(self, batch: Batch) -> Arrays:
        seen = {name: np.zeros(space.shape or (), space.dtype) for name, space in self.observation_space.items()}
        instance, choices = self.instance, batch.choices(0) - 1
        seen["action_mask"][:, 0] = 1
        seen["action_mask"][np.flatnonzero(choices == DEFERRED), : instance.candidates + 1] = 1
        seen["choices"][:] = DEFERRED
        seen["choices"][: instance.network.messages] = choices
        seen["hears"][instance.network.arcs[:, 1], instance.network.arcs[:, 0]] = 1
        self._inputs.fill(seen, batch, instance)
        return seen


# The platform knows the curricula and the networks' inputs, so it is reached by its import path.
gymnasium.register(ID, "lcg.training.gym:from_curriculum")
