# The whole recipe of the shipped policy, from untrained weights. Lessons join as the run goes on: larger networks come
# last, because a policy that cannot yet finish them learns little from them, at a high cost.
iterations: 2200

curriculum:
  max_messages: 1000
  attempts: 3
  continuations: 1
  lessons:
    - {task: coloring, weight: 12, networks: {family: er, size: 30}, easy: 0.2}
    - {task: coloring, weight: 2, networks: {family: wireless, size: 30, density: 0.3}, easy: 0.03, reuse: 0.7}
    - {task: coloring, weight: 1, begins: 0.15, networks: {family: wireless, size: 100, density: 0.08}, reuse: 0.7}
    - {task: coloring, weight: 1, begins: 0.15, networks: {family: ba}, reuse: 0.5}
    - {task: coloring, weight: 0.3, begins: 0.15, networks: {family: geo, size: 80}, easy: 1}
    - {task: coloring, weight: 0.3, networks: {family: hh}, reuse: 0.7}
    - {task: coloring, weight: 0.2, networks: {family: pa}, easy: 1}
    - {task: coloring, weight: 0.2, begins: 0.5, networks: {family: geo, size: 200, radius: 0.25}, easy: 1}
    - {task: coloring, weight: 0.7, antennas: 2, networks: {family: wireless, size: 20, density: 0.35}, reuse: 0.7}
    - {task: local_coloring, weight: 1.5, networks: {family: wireless, size: 30, density: 0.2}, easy: 0.01, reuse: 0.8}
    - {task: local_coloring, weight: 0.5, networks: {family: directed, size: 7, probability: 0.4}, reuse: 0.5}
    - {task: local_coloring, weight: 0.7, networks: {family: directed, size: 6, probability: 0.35}, streams: 2, reuse: 0.5}
    - {task: local_coloring, weight: 0.2, networks: {family: geo, size: 8, radius: 0.4}, streams: 3, easy: 1}
    - {task: local_coloring, weight: 0.2, begins: 0.5, networks: {family: city, size: 300}, easy: 1, reuse: 0.5}
    - {task: rank_reduction, weight: 1, networks: {family: directed, size: 7, probability: 0.4}, easy: 0.03, reuse: 0.7}
    - {task: rank_reduction, weight: 0.4, networks: {family: directed, size: 6, probability: 0.35}, streams: 2, reuse: 0.7}
    - {task: rank_reduction, weight: 3, networks: {family: wireless, size: 15, density: 0.4}, easy: 0.01, reuse: 0.8}
    - {task: rank_reduction, weight: 8, begins: 0.05, networks: {family: wireless, size: 30, density: 0.3}, easy: 0.01, reuse: 0.8}
    - {task: rank_reduction, weight: 4, begins: 0.15, networks: {family: wireless, size: 50, density: 0.15}, easy: 0.01, reuse: 0.8}
    - {task: rank_reduction, weight: 1.5, begins: 0.25, networks: {family: wireless, size: 100, density: 0.08}, easy: 0.01, reuse: 0.8}
    - {task: rank_reduction, weight: 0.2, begins: 0.5, networks: {family: wireless, size: 300, density: 0.03}, reuse: 0.8}
    - {task: rank_reduction, weight: 1.5, antennas: 2, networks: {family: wireless, size: 15, density: 0.4}, easy: 0.01, reuse: 0.9}
    - {task: rank_reduction, weight: 0.7, antennas: 2, begins: 0.1, networks: {family: wireless, size: 25, density: 0.33}, easy: 0.01, reuse: 0.9}
    - {task: rank_reduction, weight: 1.5, antennas: 2, begins: 0.1, networks: {family: wireless, size: 30, density: 0.3}, easy: 0.01, reuse: 0.9}
    - {task: rank_reduction, weight: 0.2, antennas: 3, begins: 0.25, networks: {family: directed, size: 15, probability: 0.6}, reuse: 0.9}

    # Dense networks with several antennas, which need 5 to 12 dimensions
    - {task: rank_reduction, weight: 2.5, antennas: 2, begins: 0.15, networks: {family: wireless, size: 50, density: 0.3}, reuse: 0.95}
    - {task: rank_reduction, weight: 2.5, antennas: 2, begins: 0.2, networks: {family: wireless, size: 100, density: 0.15}, reuse: 0.95}
    - {task: rank_reduction, weight: 0.6, antennas: 2, begins: 0.3, networks: {family: wireless, size: 100, density: 0.2}, reuse: 0.95}
    - {task: rank_reduction, weight: 0.6, antennas: 2, begins: 0.3, networks: {family: wireless, size: 60, density: 0.38}, reuse: 0.95}
    - {task: rank_reduction, weight: 0.1, antennas: 2, begins: 0.5, networks: {family: wireless, size: 60, density: 0.52}, reuse: 0.9}
    - {task: rank_reduction, weight: 0.5, antennas: 3, begins: 0.3, networks: {family: wireless, size: 80, density: 0.25}, reuse: 0.95}
    - {task: rank_reduction, weight: 0.3, antennas: 4, begins: 0.3, networks: {family: wireless, size: 70, density: 0.35}, reuse: 0.95}
    - {task: rank_reduction, weight: 0.1, antennas: 3, begins: 0.5, networks: {family: city, size: 300, heard: 12}, reuse: 0.9}
    - {task: rank_reduction, weight: 0.02, antennas: 2, begins: 0.7, networks: {family: city, size: 1000, heard: 12}, reuse: 0.9}
    - {task: coloring, weight: 0.3, antennas: 2, begins: 0.3, networks: {family: wireless, size: 100, density: 0.15}, reuse: 0.95}

    - {task: local_coloring, weight: 0.3, networks: {family: multicast, size: 15}, reuse: 0.7}
    - {task: rank_reduction, weight: 0.5, networks: {family: groupcast, size: 8, probability: 0.35}, easy: 0.03, reuse: 0.7}
    - {task: rank_reduction, weight: 1.5, begins: 0.05, networks: {family: multicast, size: 20, heard: 4}, easy: 0.03, reuse: 0.8}
    - {task: rank_reduction, weight: 0.6, heaviest: 3, begins: 0.15, networks: {family: directed, size: 7, probability: 0.35}, reuse: 0.8}
    - {task: rank_reduction, weight: 0.6, field: 2, networks: {family: directed, size: 12, probability: 0.3}, easy: 0.03, reuse: 0.8}
    - {task: rank_reduction, weight: 1.2, field: 2, begins: 0.05, networks: {family: wireless, size: 30, density: 0.3}, easy: 0.01, reuse: 0.8}
# `lcg tune shipped` chose `continuations`, and here `steps`, `beta`, `lr`, `entropy` and `gae_lambda`.
rules: {steps: 64, beta: 3.8, idle_cost: 0.02}
ppo: {batch: 1024, clip: 0.2, lr: 0.0075, final_lr: 0.0001, entropy: 0.0023, final_entropy: 0.001, gae_lambda: 0.67}

validation: {instances: 640, samples: 2, steps: 64, every: 200}
