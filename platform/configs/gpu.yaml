# 64 env runners and a learner on one GPU. Not run by us: docs/benchmarks.md has an estimate.
time_limit: 3600

ppo: {batch: 32768, minibatch: 2048}
resources: {env_runners: 64, envs_per_runner: 32, learners: 1, gpus_per_learner: 1}
validation: {instances: 1024, every: 20}
