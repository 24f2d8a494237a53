# The settings of the shipped policy, from short runs of its recipe. Each trial is scored with 128 steps for an instance.
base: shipped
fixed: {validation.instances: 768}
trials: 14
iterations: 200
report_every: 100
budget: 128

space:
  ppo.lr: {log_uniform: [0.0015, 0.008]}
  ppo.entropy: {log_uniform: [0.001, 0.03]}
  ppo.gae_lambda: {uniform: [0.5, 0.9]}
  ppo.minibatch: {choice: [64, 128]}
  rules.steps: {choice: [16, 32, 64]}
  rules.beta: {log_uniform: [0.25, 4.0]}
  rules.idle_cost: {choice: [0, 0.02, 0.1]}
  curriculum.continuations: {choice: [0, 1]}

first:
  - {ppo.lr: 0.004, ppo.entropy: 0.007, ppo.gae_lambda: 0.7, ppo.minibatch: 128, rules.steps: 32, rules.beta: 1.0, rules.idle_cost: 0.02, curriculum.continuations: 0}
  - {ppo.lr: 0.004, ppo.entropy: 0.007, ppo.gae_lambda: 0.7, ppo.minibatch: 128, rules.steps: 64, rules.beta: 1.0, rules.idle_cost: 0.02, curriculum.continuations: 0}
  - {ppo.lr: 0.004, ppo.entropy: 0.007, ppo.gae_lambda: 0.7, ppo.minibatch: 128, rules.steps: 32, rules.beta: 0.3, rules.idle_cost: 0.02, curriculum.continuations: 1}
  - {ppo.lr: 0.004, ppo.entropy: 0.02, ppo.gae_lambda: 0.7, ppo.minibatch: 64, rules.steps: 64, rules.beta: 0.3, rules.idle_cost: 0.1, curriculum.continuations: 0}
