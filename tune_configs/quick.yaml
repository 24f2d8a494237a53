# A few minutes on 2 cores, on small networks. It shows the machinery; the other sweeps choose defaults.
base: quick
trials: 6
iterations: 40
report_every: 10
budget: 32

space:
  ppo.lr: {log_uniform: [0.001, 0.01]}
  rules.steps: {choice: [8, 16, 32]}
  rules.alpha: {uniform: [0.5, 1.0]}
  rules.beta: {log_uniform: [0.25, 4.0]}
