# 64 env runners and 4 learners, each on a GPU. We have not run it: docs/benchmarks.md has the estimate behind it.
time_limit: 3600

ppo: {batch: 32768, minibatch: 2048}
resources: {env_runners: 64, envs_per_runner: 32, learners: 4, gpus_per_learner: 1}
validation: {instances: 1024, every: 20}
