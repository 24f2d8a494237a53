"""RLlib's own PPO and APPO on `lcg/Deferral-v2`, as the trainer drives them."""

import math
from functools import partial
from typing import Any

from ray.exceptions import RayError, RayTaskError
from ray.rllib.algorithms import AlgorithmConfig
from ray.rllib.algorithms.appo import APPO, APPOConfig
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.rl_module import RLModuleSpec

from lcg.training import learner
from lcg.training.config import TrainConfig
from lcg.training.curriculum import InstanceSampler
from lcg.training.driven import Driven, WorkersLostError
from lcg.training.module import Tensors
from lcg.training.padded_module import PaddedModule
from lcg.training.scaling import Scale
from lcg.training.stock_learners import StockAPPOLearner, StockPPOLearner
from lcg_envs import gym

FRAGMENT_STEPS = 8  # Of one episode, over which APPO's V-trace looks ahead
FIGURES = {  # Our names for RLlib's
    "env_runners": {"episode_return": "episode_return_mean", "episode_length": "episode_len_mean"},
    DEFAULT_MODULE_ID: {"policy_loss": "policy_loss", "vf_loss": "vf_loss", "entropy": "entropy"},
}


class Stock(Driven):
    """RLlib does not bring back their workers whole, so the trainer replaces them all when one dies."""

    _steps = 0  # Sampled so far

    def iterate(self, fraction: float, seed: tuple[int, ...]) -> dict[str, float]:
        self.on_learners(partial(learner.set_lr, lr=(lr := self.ppo.lr_at(fraction, self.config.lr))))
        result = self._trained()
        self.weights = self.on_learners(learner.weights)[0]
        parts = result | result.get("learners", {})
        figures = {
            ours: float(parts[part][theirs])
            for part, names in FIGURES.items()
            for ours, theirs in names.items()
            if theirs in parts.get(part, {})
        }
        figures |= self.on_learners(learner.FiniteGradients.gradient_figures)[0]
        before, self._steps = self._steps, int(result.get("num_env_steps_sampled_lifetime", self._steps))
        return figures | {"steps": self._steps - before, "lr": lr}

    def _trained(self) -> dict[str, Any]:
        """Run RLlib's iteration, and tell a worker's death from a fault in its code."""
        try:
            return self.train()
        except (RayError, RuntimeError) as error:
            cause = error.cause if isinstance(error, RayTaskError) else error
            if isinstance(cause, RayError):
                raise WorkersLostError("a worker died") from error
            self.on_learners(learner.weights)  # When one learner dies, the others raise. This finds the dead one.
            raise error.__cause__ or error from None  # RLlib wraps an environment's error in one without a message.


class StockPPO(Stock, PPO):
    pass


class StockAPPO(Stock, APPO):
    pass


def stock_config(
    config: TrainConfig, sampler: InstanceSampler, tensors: Tensors, scale: Scale, learners: int, envs: int
) -> AlgorithmConfig:
    """Give the settings that are not shared with our own PPO. Each env runner plays so many `envs`."""
    if config.algorithm == "ppo":
        chosen = (
            PPOConfig(algo_class=StockPPO)
            .learners(learner_class=StockPPOLearner)
            .training(
                train_batch_size_per_learner=scale.batch // learners,
                minibatch_size=scale.minibatch // learners,
                num_epochs=config.ppo.epochs,
                vf_clip_param=math.inf,
            )
        )
    else:
        steps = FRAGMENT_STEPS * max(envs, scale.minibatch // learners // FRAGMENT_STEPS)
        chosen = (
            APPOConfig(algo_class=StockAPPO)
            .learners(learner_class=StockAPPOLearner)
            .training(train_batch_size_per_learner=steps, circular_buffer_iterations_per_batch=config.ppo.epochs)
            .env_runners(rollout_fragment_length=FRAGMENT_STEPS)
            .reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=scale.batch)
        )
    model = {"architecture": config.architecture, "weights": learner.weights_of(tensors)}
    return (
        chosen.environment(f"{gym.__name__}:{gym.ID}", env_config={"curriculum": sampler, "rules": config.rules})
        .rl_module(rl_module_spec=RLModuleSpec(PaddedModule, model_config=model))
        .training(entropy_coeff=config.ppo.entropy)
    )


def unused_settings(config: TrainConfig) -> list[str]:
    """Name what a configuration sets, and its algorithm has no place for."""
    if config.algorithm == "deferral_ppo":
        return []
    given = {
        "a lesson's begins": any(lesson.begins for lesson in config.curriculum.lessons),
        "curriculum.continuations": config.curriculum.continuations > 0,
        "ppo.final_entropy": config.ppo.final_entropy is not None,
        "ppo.equal_steps": True,
        "ppo.gae_lambda": config.algorithm == "appo",
    }
    return [name for name, is_given in given.items() if is_given]
