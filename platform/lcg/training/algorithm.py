"""A training configuration as an RLlib algorithm."""

import logging
import warnings
from functools import partial

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec

from lcg.training.config import TrainConfig
from lcg.training.curriculum import InstanceSampler
from lcg.training.learner import DeferralLearner
from lcg.training.module import DeferralModule, Tensors
from lcg.training.ppo import DeferralPPO
from lcg.training.resources import Allocation
from lcg.training.runner import DeferralRunner
from lcg_envs.gym import spaces

PROBE_SECONDS = 0.05  # Each iteration waits this long to hear whether a dead env runner is back.


def start_algorithm(
    config: TrainConfig, sampler: InstanceSampler, allocation: Allocation, tensors: Tensors
) -> DeferralPPO:
    """Start the env runners and the learners, and give the learners their first `tensors`."""
    for name in ("ray", "ray.rllib"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # RLlib warns of its own deprecated internals.
        algorithm = rllib_config(config, sampler, allocation).build_algo()
    # RLlib logs a traceback for each call to a dead worker. The trainer says once what happened, and goes on.
    logging.getLogger("ray.rllib").setLevel(logging.CRITICAL)
    algorithm.on_learners(partial(DeferralLearner.load_tensors, tensors=tensors))
    algorithm.weights = algorithm.on_learners(DeferralLearner.weights)[0]
    return algorithm


def rllib_config(config: TrainConfig, sampler: InstanceSampler, allocation: Allocation) -> PPOConfig:
    ppo, learners = config.ppo, max(allocation.learners, 1)
    observations, actions = spaces(sampler.padding)  # RLlib wants spaces, and has none for graphs.
    module = RLModuleSpec(DeferralModule, observations, actions, model_config={"architecture": config.model})
    return (
        PPOConfig(algo_class=DeferralPPO)
        .environment(
            env_config={"sampler": sampler, "rules": config.rules}, observation_space=observations, action_space=actions
        )
        .env_runners(
            env_runner_cls=DeferralRunner,
            num_env_runners=allocation.env_runners,
            # A minibatch holds a step of each of a runner's environments, so they cannot be more than it.
            num_envs_per_env_runner=min(config.resources.envs_per_runner, ppo.minibatch // learners),
            merge_env_runner_states=False,
            broadcast_env_runner_states=False,
        )
        .learners(
            num_learners=allocation.learners,
            num_cpus_per_learner=0 if config.resources.gpus_per_learner else 1,
            num_gpus_per_learner=config.resources.gpus_per_learner,
            learner_class=DeferralLearner,
            learner_config_dict={"threads": allocation.threads, "ppo": ppo},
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
