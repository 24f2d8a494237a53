"""RLlib's own PPO learns to colour ER 15 graphs with 5 colours. Usage: stock_ppo.py ITERATIONS POLICY_FOLDER"""

import sys
from pathlib import Path

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec

from lcg.cluster.connection import ray_cluster
from lcg.training.padded_module import PaddedModule

lesson = {"task": "coloring", "networks": {"family": "er", "size": 15}, "chromatic": [5, 5], "easy": 1}
curriculum = {"lessons": [lesson], "max_messages": 16, "max_candidates": 5, "attempts": 1}
config = (
    PPOConfig()
    .environment("lcg_envs.gym:lcg/Deferral-v2", env_config={"curriculum": curriculum})
    .env_runners(num_env_runners=0, num_envs_per_env_runner=16)
    .rl_module(rl_module_spec=RLModuleSpec(PaddedModule))
    .training(train_batch_size_per_learner=1024, minibatch_size=128, num_epochs=2, lr=0.002, gamma=1.0, lambda_=0.9)
)

with ray_cluster():  # This starts a Ray that stays on this machine.
    algorithm = config.build_algo()
    for _ in range(int(sys.argv[1])):
        result = algorithm.train()
        print(f"return {result['env_runners']['episode_return_mean']:.2f}", flush=True)
    algorithm.get_module().policy().save(Path(sys.argv[2]))
    algorithm.stop()
