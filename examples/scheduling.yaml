# PYTHONPATH=examples lcg train examples/scheduling.yaml --out runs/scheduling
time_limit: 300
curriculum:
  attempts: 1
  lessons:
    - {task: scheduling.Scheduling, links: 24}   # A step on a small instance teaches as much, and costs less.
ppo:
  batch: 2048
  minibatch: 256
  epochs: 3
  lr: 0.009
  final_lr: 0.0002
  clip: 0.4
  gae_lambda: 0.15   # The reward already holds a guess at what is to come.
  entropy: 0.012
  final_entropy: 0.003
resources: {envs_per_runner: 128}
validation:
  instances: 256
  samples: 1
  every: 40
  lessons:
    - {task: scheduling.Scheduling, links: 50}
