# The later stages of the shipped policy: larger networks, more dimensions and every family.
# Start it from a run of the default: lcg train shipped --set start_from=runs/first/policy --out runs/second
time_limit: 2400

curriculum:
  max_messages: 100
  attempts: 6
  lessons:
    - {task: coloring, weight: 8, networks: {family: er, size: 30}, easy: 0.2}
    - {task: coloring, weight: 2, networks: {family: wireless, size: 30, density: 0.3}, easy: 0.03}
    - {task: coloring, weight: 1, networks: {family: wireless, size: 50, density: 0.1}}
    - {task: coloring, weight: 1.5, networks: {family: wireless, size: 100, density: 0.08}}
    - {task: coloring, weight: 1, networks: {family: ba}}
    - {task: coloring, weight: 0.3, networks: {family: geo, size: 80}, easy: 1}
    - {task: coloring, weight: 0.3, networks: {family: hh}}
    - {task: coloring, weight: 0.2, networks: {family: pa}, easy: 1}
    - {task: local_coloring, weight: 2, networks: {family: wireless, size: 30, density: 0.2}, easy: 0.01}
    - {task: local_coloring, weight: 0.7, networks: {family: wireless, size: 15, density: 0.3}, easy: 0.01}
    - {task: local_coloring, weight: 0.7, networks: {family: directed, size: 7, probability: 0.4}}
    - {task: local_coloring, weight: 1, networks: {family: directed, size: 6, probability: 0.35}, streams: 2}
    - {task: local_coloring, weight: 0.3, networks: {family: geo, size: 8, radius: 0.4}, streams: 3, easy: 1}
    - {task: rank_reduction, weight: 12, networks: {family: wireless, size: 30, density: 0.2}, chromatic: [5, 6], easy: 0.01}
    - {task: rank_reduction, weight: 0.8, networks: {family: wireless, size: 30, density: 0.2}, chromatic: [7, 7], easy: 0.01}
    - {task: rank_reduction, weight: 1.5, networks: {family: wireless, size: 15, density: 0.3}, easy: 0.01}
    - {task: rank_reduction, weight: 1, networks: {family: directed, size: 7, probability: 0.4}, easy: 0.03}
    - {task: rank_reduction, weight: 0.2, networks: {family: directed, size: 6, probability: 0.35}, streams: 2}

rules: {forfeit: 1}
ppo: {lr: 0.002, final_lr: 0.0001, final_entropy: 0.004}
validation: {instances: 512, samples: 3, every: 300}
