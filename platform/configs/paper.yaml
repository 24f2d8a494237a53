# The paper's set-up for its ER (30, 30), χ = 7 cell: its network, for one K, on colouring alone.
iterations: 8000

model: {architecture: paper, candidates: 7}

curriculum:
  attempts: 1
  lessons:
    - {task: coloring, networks: {family: er, size: 30}, chromatic: [7, 7], easy: 1}

rules: {steps: 32}

# The paper states the rate and the clipping, and we chose the rest. This network is not told which colours are free, so
# it starts out clashing at random, and a high λ buries what one action did under that noise. γ stays 1: with less, the
# policy learns to wait at a dead end, because undoing other messages costs reward at once and pays only later.
ppo: {lr: 0.001, gradient_clip: 0.2, batch: 512, minibatch: 128, gae_lambda: 0.7, entropy: 0.02, clip: 0.2, equal_steps: false}

validation: {instances: 256, samples: 4, every: 250}
