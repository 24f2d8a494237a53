# The step limit B with α and β, going on from a trained policy. Each trial is scored with 64 steps for an
# instance: 8 samples of 8 steps, 4 of 16, 2 of 32 or 1 of 64.
base: default
fixed: {start_from: shipped, ppo.lr: 0.0015}
trials: 8
iterations: 60
report_every: 30
budget: 64

space:
  rules.steps: {choice: [8, 16, 32, 64]}
  rules.alpha: {uniform: [0.5, 1.0]}
  rules.beta: {log_uniform: [0.25, 4.0]}

first:
  - {rules.steps: 32, rules.alpha: 1.0, rules.beta: 1.0}
  - {rules.steps: 16, rules.alpha: 1.0, rules.beta: 1.0}
  - {rules.steps: 64, rules.alpha: 1.0, rules.beta: 1.0}
  - {rules.steps: 8, rules.alpha: 1.0, rules.beta: 1.0}
