"""RLlib's own PPO and APPO on `lcg/Deferral-v2`, as the trainer drives them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from ray.rllib.algorithms import AlgorithmConfig
from ray.rllib.algorithms.appo import APPO, APPOConfig
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.rl_module import RLModuleSpec

from lcg.cluster.private import WithoutLogFolder
from lcg.training import learner
from lcg.training.config import Ppo, TrainConfig
from lcg.training.curriculum import InstanceSampler
from lcg.training.module import Tensors
from lcg.training.padded_module import PaddedModule
from lcg_envs import gym
from lcg_models.inference import Query
from lcg_models.migration import Arrays
from lcg_models.policy import Policy

FRAGMENT_STEPS = 8  # Of one episode, over which APPO's V-trace looks ahead
FIGURES = {  # Our names for RLlib's
    "env_runners": {"episode_return": "episode_return_mean", "episode_length": "episode_len_mean"},
    DEFAULT_MODULE_ID: {"policy_loss": "policy_loss", "vf_loss": "vf_loss", "entropy": "entropy"},
}


class StockPPO(WithoutLogFolder, PPO):
    pass


class StockAPPO(WithoutLogFolder, APPO):
    pass


def stock_config(config: TrainConfig, sampler: InstanceSampler, tensors: Tensors, envs: int) -> AlgorithmConfig:
    """Give the settings that are not shared with our own PPO. Each env runner plays so many `envs`."""
    ppo, learners = config.ppo, max(1, config.resources.learners)
    if config.algorithm == "ppo":
        chosen = PPOConfig(algo_class=StockPPO).training(
            train_batch_size_per_learner=ppo.batch // learners,
            minibatch_size=ppo.minibatch // learners,
            num_epochs=ppo.epochs,
            vf_clip_param=math.inf,
        )
    else:
        steps = FRAGMENT_STEPS * max(envs, ppo.minibatch // learners // FRAGMENT_STEPS)
        chosen = (
            APPOConfig(algo_class=StockAPPO)
            .training(train_batch_size_per_learner=steps, circular_buffer_iterations_per_batch=ppo.epochs)
            .env_runners(rollout_fragment_length=FRAGMENT_STEPS)
            .reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=ppo.batch)
        )
    model = {"architecture": config.architecture, "weights": learner.weights_of(tensors)}
    return (
        chosen.environment(f"{gym.__name__}:{gym.ID}", env_config={"curriculum": sampler, "rules": config.rules})
        .rl_module(rl_module_spec=RLModuleSpec(PaddedModule, model_config=model))
        .training(entropy_coeff=ppo.entropy)
    )


class StockAlgorithm:
    """This gives an algorithm of RLlib's the methods by which the trainer drives `DeferralPPO`."""

    weights: Arrays  # The learners' latest

    def __init__(self, algorithm: Any, ppo: Ppo) -> None:
        self._algorithm, self._ppo, self._steps = algorithm, ppo, 0

    def iterate(self, fraction: float, seed: tuple[int, ...]) -> dict[str, float]:
        self.on_learners(partial(learner.set_lr, lr=(lr := self._ppo.lr_at(fraction))))
        try:
            result = self._algorithm.train()
        except RuntimeError as error:  # RLlib wraps an environment's error in one without a message.
            raise error.__cause__ or error from None
        self.weights = self.on_learners(learner.weights)[0]
        parts = result | result.get("learners", {})
        figures = {
            ours: float(parts[part][theirs])
            for part, names in FIGURES.items()
            for ours, theirs in names.items()
            if theirs in parts.get(part, {})
        }
        before, self._steps = self._steps, int(result.get("num_env_steps_sampled_lifetime", self._steps))
        finite = all(np.isfinite(array).all() for array in self.weights.values())
        return figures | {"steps": self._steps - before, "lr": lr} | ({} if finite else {"gradient_norm": math.nan})

    def on_learners(self, call: Any) -> list[Any]:
        return [reply.get() for reply in self._algorithm.learner_group.foreach_learner(call)]

    def tensors(self) -> Tensors:
        return self.on_learners(learner.tensors)[0]

    def total_score(self, policy: Policy, queries: Sequence[Query]) -> None:
        """Leave validation to the driver."""

    def stop(self) -> None:
        self._algorithm.stop()
