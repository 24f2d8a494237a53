# PYTHONPATH=examples lcg train examples/scheduling.yaml --out runs/scheduling
time_limit: 300
curriculum:
  attempts: 1
  lessons:
    - {task: scheduling.Scheduling, links: 50}
rules: {steps: 32, beta: 0}
ppo: {gae_lambda: 0.8, entropy: 0.015, final_entropy: 0.003}
validation: {instances: 128, samples: 1}
