# RLlib's own PPO on `lcg/Deferral-v2`, for ER 15 graphs with χ = 5. `--set algorithm=appo` trains asynchronously.
algorithm: ppo
time_limit: 120

curriculum:
  max_messages: 16
  max_candidates: 5
  attempts: 1
  lessons:
    - {task: coloring, networks: {family: er, size: 15}, chromatic: [5, 5], easy: 1}

ppo: {batch: 1024, epochs: 2, lr: 0.002, entropy: 0, gae_lambda: 0.9}
resources: {envs_per_runner: 16}
validation: {samples: 1, every: 5}
