"""A training configuration as an RLlib algorithm, and the few things that a run asks of it."""

import logging
import warnings
from collections.abc import Sequence
from functools import partial

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec
from torch import Tensor

from lcg.training.config import TrainConfig
from lcg.training.curriculum import Course
from lcg.training.learner import DeferralLearner
from lcg.training.module import DeferralModule
from lcg.training.ppo import DeferralPPO
from lcg.training.resources import Plan
from lcg.training.runner import DeferralRunner
from lcg_envs.gym import spaces
from lcg_models.inference import Trial, count_solved
from lcg_models.policy import Policy

PROBE_SECONDS = 0.05  # Each iteration waits this long to hear whether a dead env runner is back.


class Algorithm:
    """This starts the env runners and the learners, and gives the learners their first `tensors`."""

    def __init__(self, config: TrainConfig, course: Course, plan: Plan, tensors: dict[str, Tensor]) -> None:
        for name in ("ray", "ray.rllib"):
            logging.getLogger(name).setLevel(logging.ERROR)
        self._ppo = config.ppo
        with warnings.catch_warnings(action="ignore"):  # RLlib warns of its own deprecated internals.
            self.rllib: DeferralPPO = rllib_config(config, course, plan).build_algo()
        # RLlib logs a traceback for each call to a dead worker. The trainer says once what happened, and goes on.
        logging.getLogger("ray.rllib").setLevel(logging.CRITICAL)
        self.rllib.on_learners(partial(DeferralLearner.load_tensors, tensors=tensors))
        self.rllib.weights = self.rllib.on_learners(DeferralLearner.weights)[0]

    def iterate(self, fraction: float, seed: tuple[int, ...]) -> dict[str, float]:
        """Sample and learn once, a `fraction` of the way through the run, and return the figures."""
        ppo, rllib = self._ppo, self.rllib
        last_entropy = ppo.entropy if ppo.final_entropy is None else ppo.final_entropy
        rllib.lr = ppo.lr + fraction * ((ppo.final_lr or ppo.lr / 10) - ppo.lr)
        rllib.entropy_weight = ppo.entropy + fraction * (last_entropy - ppo.entropy)
        rllib.fraction, rllib.seed = fraction, seed
        rllib.train()
        return rllib.figures

    def count_solved(self, policy: Policy, trials: Sequence[Trial]) -> int | None:
        """Spread validation over the remote env runners. Return None if there is none, or if one dies meanwhile."""
        counts = self.rllib.on_runners(lambda n: [partial(_count_solved, policy, trials[i::n]) for i in range(n)])
        return None if counts is None else sum(counts)

    def tensors(self) -> dict[str, Tensor]:
        return self.rllib.on_learners(DeferralLearner.tensors)[0]

    def close(self) -> None:
        self.rllib.stop()


def _count_solved(policy: Policy, trials: Sequence[Trial], _: DeferralRunner) -> int:
    return count_solved(policy, trials)


def rllib_config(config: TrainConfig, course: Course, plan: Plan) -> PPOConfig:
    ppo, learners = config.ppo, max(plan.learners, 1)
    observations, actions = spaces(course.padding)  # RLlib wants spaces, and has none for graphs.
    module = RLModuleSpec(DeferralModule, observations, actions, model_config={"architecture": config.model})
    return (
        PPOConfig(algo_class=DeferralPPO)
        .environment(
            env_config={"course": course, "rules": config.rules}, observation_space=observations, action_space=actions
        )
        .env_runners(
            env_runner_cls=DeferralRunner,
            num_env_runners=plan.env_runners,
            # A minibatch holds a step of each of a runner's environments, so they cannot be more than it.
            num_envs_per_env_runner=min(config.resources.envs_per_runner, ppo.minibatch // learners),
            merge_env_runner_states=False,
            broadcast_env_runner_states=False,
        )
        .learners(
            num_learners=plan.learners,
            num_cpus_per_learner=0 if config.resources.gpus_per_learner else 1,
            num_gpus_per_learner=config.resources.gpus_per_learner,
            learner_class=DeferralLearner,
            learner_config_dict={"threads": plan.threads, "overlap": ppo.overlap, "equal_steps": ppo.equal_steps},
        )
        .framework(torch_ddp_kwargs={"find_unused_parameters": config.model.is_users})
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
        .fault_tolerance(
            restart_failed_env_runners=True,
            delay_between_env_runner_restarts_s=0,
            env_runner_health_probe_timeout_s=PROBE_SECONDS,
        )
        .debugging(seed=config.seed, log_level="ERROR", log_sys_usage=False)
    )
