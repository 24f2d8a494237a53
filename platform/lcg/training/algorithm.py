"""A training configuration as RLlib's PPO, and the few things that a run asks of it."""

import logging
import secrets
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec
from ray.tune.registry import register_env
from torch import Tensor

from lcg.training.config import TrainConfig
from lcg.training.curriculum import Course, Teacher
from lcg.training.learner import DeferralLearner
from lcg.training.module import DeferralModule
from lcg.training.resources import Plan
from lcg_envs.gym import DeferralVectorEnv, spaces
from lcg_envs.instance import Rules


class _PPO(PPO):
    def _setup_logdir(self) -> None:
        """Nothing is logged there, so do not leave an empty folder in ~/ray_results for every run."""
        self._logdir = tempfile.gettempdir()


class Algorithm:
    """Starts the env runners and learners. `seed` should differ each time that a run resumes."""

    def __init__(self, config: TrainConfig, course: Course, plan: Plan, seed: int) -> None:
        for name in ("ray", "ray.rllib"):
            logging.getLogger(name).setLevel(logging.ERROR)
        self._config = config
        with warnings.catch_warnings(action="ignore"):  # RLlib warns of its own deprecated internals.
            self.rllib = _rllib_config(config, course, plan, seed).build_algo()

    def iterate(self, progress: float) -> dict[str, float]:
        """One round of sampling and learning, `progress` of the way through the run. Returns its figures."""
        ppo = self._config.ppo
        lr = ppo.lr + progress * ((ppo.final_lr or ppo.lr / 10) - ppo.lr)
        last_entropy = ppo.entropy if ppo.final_entropy is None else ppo.final_entropy
        entropy = ppo.entropy + progress * (last_entropy - ppo.entropy)
        self.on_learners(partial(DeferralLearner.anneal, lr=lr, entropy_weight=entropy))
        result = self.rllib.train()
        sampled, timers = result.get("env_runners", {}), result.get("timers", {})
        learned = result.get("learners", {}).get("default_policy", {})
        figures = {
            "steps": sampled.get("num_env_steps_sampled", 0),
            "episode_return": sampled.get("episode_return_mean"),
            "episode_length": sampled.get("episode_len_mean"),
            "sampling_seconds": timers.get("env_runner_sampling_timer"),
            "learning_seconds": timers.get("learner_update_timer"),
            "lr": lr,
            **{name: learned.get(name) for name in ("policy_loss", "vf_loss", "entropy")},
        }
        return {name: float(value) for name, value in figures.items() if value is not None and value == value}

    def tensors(self) -> dict[str, Tensor]:
        return self.on_learners(DeferralLearner.tensors)[0]

    def load_tensors(self, tensors: dict[str, Tensor]) -> None:
        self.on_learners(partial(DeferralLearner.load_tensors, tensors=tensors))
        self.rllib.env_runner_group.sync_weights(
            from_worker_or_learner_group=self.rllib.learner_group, inference_only=True
        )

    def on_learners(self, call: Callable[[DeferralLearner], Any]) -> list[Any]:
        results = [reply.get() for reply in self.rllib.learner_group.foreach_learner(call)]
        for result in results:
            if isinstance(result, BaseException):
                raise result
        return results

    def close(self) -> None:
        self.rllib.stop()


def _make_env(course: Course, rules: Rules, context: dict[str, Any]) -> DeferralVectorEnv:
    teacher = Teacher(course)
    return DeferralVectorEnv(teacher, context["num_envs"], rules, course.padding, teacher.report)


def _rllib_config(config: TrainConfig, course: Course, plan: Plan, seed: int) -> PPOConfig:
    ppo, learners = config.ppo, max(plan.learners, 1)
    observations, actions = spaces(course.padding)
    name = f"lcg-deferral-{secrets.token_hex(4)}"  # The trials of a sweep share one registry.
    register_env(name, partial(_make_env, course, config.rules))
    module = RLModuleSpec(DeferralModule, model_config={"architecture": config.model, "padding": course.padding})
    envs, runners = config.resources.envs_per_runner, max(plan.env_runners, 1)
    return (
        PPOConfig(algo_class=_PPO)
        .environment(name, observation_space=observations, action_space=actions, normalize_actions=False)
        .env_runners(
            num_env_runners=plan.env_runners,
            num_envs_per_env_runner=envs,
            gym_env_vectorize_mode="vector_entry_point",
            rollout_fragment_length=-(-ppo.batch // (runners * envs)),
            sample_timeout_s=None,  # On a time-out RLlib only warns, and learns from nothing.
        )
        .learners(
            num_learners=plan.learners,
            num_cpus_per_learner=1,
            num_gpus_per_learner=config.resources.gpus_per_learner,
            learner_class=DeferralLearner,
            learner_config_dict={"threads": plan.threads},
        )
        .rl_module(rl_module_spec=module)
        .training(
            train_batch_size_per_learner=ppo.batch // learners,
            minibatch_size=ppo.minibatch // learners,
            num_epochs=ppo.epochs,
            lr=ppo.lr,
            gamma=ppo.gamma,
            lambda_=ppo.gae_lambda,
            clip_param=ppo.clip,
            vf_loss_coeff=ppo.value_weight,
            use_kl_loss=False,
            grad_clip=ppo.gradient_clip,
        )
        .fault_tolerance(restart_failed_env_runners=True, delay_between_env_runner_restarts_s=0)
        .debugging(seed=seed, log_level="ERROR", log_sys_usage=False)
    )
