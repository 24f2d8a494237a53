# Half a minute on small networks, in one process. Enough to see it learn; `lcg demo` uses it.
iterations: 40

curriculum:
  max_messages: 16
  max_candidates: 15
  lessons:
    - {task: coloring, networks: {family: wireless, size: 12, density: 0.35}, easy: 1}
    - {task: local_coloring, networks: {family: directed, size: 6, probability: 0.35}, easy: 0.3}
    - {task: rank_reduction, networks: {family: directed, size: 5, probability: 0.4}, chromatic: [3, 4], easy: 0.3}

rules: {steps: 16}
ppo: {batch: 512, minibatch: 64, lr: 0.005}
resources: {env_runners: 0}
validation: {instances: 96, samples: 1, steps: 16, every: 10}
