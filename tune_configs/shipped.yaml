# The settings of the shipped policy, from short runs of its recipe. Each trial is scored with 128 steps for an instance.
base: shipped
fixed: {validation.instances: 640}
trials: 10
iterations: 160
report_every: 80
budget: 128

space:
  ppo.lr: {log_uniform: [0.002, 0.008]}
  ppo.entropy: {log_uniform: [0.002, 0.02]}
  ppo.gae_lambda: {uniform: [0.55, 0.9]}
  rules.steps: {choice: [16, 32, 64]}
  rules.beta: {log_uniform: [0.5, 4.0]}
  curriculum.continuations: {choice: [0, 1]}

first:
  - {ppo.lr: 0.004, ppo.entropy: 0.007, ppo.gae_lambda: 0.7, rules.steps: 32, rules.beta: 1.0, curriculum.continuations: 0}
  - {ppo.lr: 0.004, ppo.entropy: 0.007, ppo.gae_lambda: 0.7, rules.steps: 64, rules.beta: 1.0, curriculum.continuations: 0}
  - {ppo.lr: 0.004, ppo.entropy: 0.007, ppo.gae_lambda: 0.7, rules.steps: 16, rules.beta: 1.0, curriculum.continuations: 0}
