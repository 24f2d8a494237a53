# For a cluster with 32 CPUs and a GPU. A larger batch, and so more env runners, would save few iterations.
time_limit: 3600

ppo: {batch: 8192}
resources: {env_runners: 32, learners: 1, gpus_per_learner: 1}
validation: {instances: 1024, every: 20}
