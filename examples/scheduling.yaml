# PYTHONPATH=examples lcg train examples/scheduling.yaml --out runs/scheduling
time_limit: 300
curriculum:
  attempts: 1
  lessons:
    - {task: scheduling.Scheduling, links: 50}
rules: {steps: 32, beta: 0.2}
ppo: {lr: 0.005, entropy: 0.003, final_entropy: 0.0005}
validation: {instances: 128, samples: 1}
