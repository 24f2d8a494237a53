"""A training configuration as an RLlib algorithm."""

import logging
import warnings
from functools import partial
from typing import Any

import torch
from gymnasium.spaces import Discrete, Space
from ray.rllib.algorithms import AlgorithmConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec

from lcg.cluster.private import keep_learners_store_on_their_node
from lcg.training import learner
from lcg.training.config import TrainConfig
from lcg.training.curriculum import InstanceSampler
from lcg.training.driven import Driven
from lcg.training.module import DeferralModule, Tensors
from lcg.training.ppo import DeferralPPO
from lcg.training.resources import Allocation
from lcg.training.runner import DeferralRunner
from lcg.training.scaling import Scale, scale_of
from lcg.training.stock import stock_config

PROBE_SECONDS = 0.05  # Each iteration waits this long to hear whether a dead env runner is back.


def start_algorithm(
    config: TrainConfig, sampler: InstanceSampler, allocation: Allocation, tensors: Tensors, start: int = 0
) -> Driven:
    """Start the env runners and the learners, and give the learners their first `tensors`."""
    keep_learners_store_on_their_node()
    torch.set_num_threads(allocation.threads)  # The driver may sample and validate, even if it does not learn.
    for name in ("ray", "ray.rllib"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # RLlib warns of its own deprecated internals.
        algorithm = rllib_config(config, sampler, allocation, tensors, start).build_algo()
    # RLlib logs a traceback for each call to a dead worker. The trainer says once what happened, and goes on.
    logging.getLogger("ray.rllib").setLevel(logging.CRITICAL)
    algorithm.on_learners(partial(learner.set_up, stored=tensors, threads=allocation.threads))
    algorithm.weights = algorithm.on_learners(learner.weights)[0]
    return algorithm


def rllib_config(
    config: TrainConfig,
    sampler: InstanceSampler,
    allocation: Allocation,
    tensors: Tensors | None = None,
    start: int = 0,
) -> AlgorithmConfig:
    """RLlib's own env runners take their seeds from here, so those differ for each `start` of a run."""
    ppo, learners = config.ppo, max(allocation.learners, 1)
    scale = scale_of(config, allocation.env_runners, allocation.learners)
    # A minibatch holds a step of each of a runner's environments, so they cannot be more than it.
    envs = min(config.resources.envs_per_runner, scale.minibatch // learners)
    if is_ours := config.algorithm == "deferral_ppo":
        chosen, seed = _deferral_config(config, sampler, scale, learners), config.seed
    else:
        chosen = stock_config(config, sampler, tensors or {}, scale, learners, envs)
        seed = (config.seed * 7919 + start) * 4099 % 2**30
    return (
        chosen.env_runners(num_env_runners=allocation.env_runners, num_envs_per_env_runner=envs)
        .learners(
            num_learners=allocation.learners,
            num_cpus_per_learner=0 if allocation.gpus_per_learner else 1,
            num_gpus_per_learner=allocation.gpus_per_learner,
            learner_config_dict={"ppo": ppo.model_copy(update=scale._asdict())},
        )
        .framework(torch_ddp_kwargs={"find_unused_parameters": config.model.is_users})
        .training(
            lr=scale.lr,
            gamma=ppo.gamma,
            lambda_=scale.gae_lambda,
            clip_param=scale.clip,
            vf_loss_coeff=ppo.value_weight,
            use_kl_loss=False,
            grad_clip=ppo.gradient_clip,
        )
        .fault_tolerance(
            restart_failed_env_runners=is_ours,
            delay_between_env_runner_restarts_s=0,
            env_runner_health_probe_timeout_s=PROBE_SECONDS,
        )
        .debugging(seed=seed, log_level="ERROR", log_sys_usage=False)
    )


def _deferral_config(config: TrainConfig, sampler: InstanceSampler, scale: Scale, learners: int) -> PPOConfig:
    unused: Space[Any] = Discrete(1)  # RLlib wants spaces, and has none for graphs.
    module = RLModuleSpec(DeferralModule, unused, unused, model_config={"architecture": config.architecture})
    return (
        PPOConfig(algo_class=DeferralPPO)
        .environment(
            env_config={"sampler": sampler, "rules": config.rules}, observation_space=unused, action_space=unused
        )
        .env_runners(env_runner_cls=DeferralRunner, merge_env_runner_states=False, broadcast_env_runner_states=False)
        .learners(learner_class=learner.DeferralLearner)
        .rl_module(rl_module_spec=module)
        .training(
            train_batch_size_per_learner=scale.batch // learners,
            minibatch_size=scale.minibatch // learners,
            num_epochs=config.ppo.epochs,
        )
    )
