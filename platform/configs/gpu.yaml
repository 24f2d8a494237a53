# For a cluster with 32 CPUs and a GPU. It takes what `auto` would take there, and refuses a cluster that has less.
time_limit: 3600

resources: {env_runners: 32, learners: 1, gpus_per_learner: 1}
validation: {instances: 1024, every: 20}
