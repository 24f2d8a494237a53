# PPO and the network's size, from scratch on the default curriculum.
base: default
trials: 8
iterations: 100
report_every: 50
budget: 32

space:
  ppo.lr: {log_uniform: [0.001, 0.008]}
  ppo.entropy: {log_uniform: [0.002, 0.05]}
  ppo.gae_lambda: {uniform: [0.4, 0.95]}
  ppo.minibatch: {choice: [64, 128, 256]}
  model.width: {choice: [24, 32]}

first:
  - {ppo.lr: 0.003, ppo.entropy: 0.01, ppo.gae_lambda: 0.9, ppo.minibatch: 128, model.width: 32}
