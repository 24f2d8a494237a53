# The paper's set-up for its ER (30, 30), χ = 7 cell: its network, for one K, on colouring alone.
iterations: 5000

model: {architecture: paper, candidates: 7}

curriculum:
  attempts: 1
  lessons:
    - {task: coloring, networks: {family: er, size: 30}, chromatic: [7, 7], easy: 1}

rules: {steps: 32}
ppo: {lr: 0.001, final_lr: 0.001, gradient_clip: 0.2}
