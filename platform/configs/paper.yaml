# The paper's set-up for its ER (30, 30), χ = 7 cell: its network, for one K, on colouring alone.
iterations: 5000

model: {architecture: paper, candidates: 7}

curriculum:
  attempts: 1
  lessons:
    - {task: coloring, networks: {family: er, size: 30}, chromatic: [7, 7], easy: 1}

rules: {steps: 32}

# The paper states the rate and the clipping, and we chose the rest. This network is not told which colours are free, so
# it starts out clashing at random, and a long horizon buries what one action did under that noise. Hence the low γ and λ.
ppo:
  lr: 0.001
  gradient_clip: 0.2
  batch: 512
  minibatch: 128
  gamma: 0.9
  gae_lambda: 0.3
  entropy: 0.03

validation: {instances: 256, samples: 4, every: 250}
