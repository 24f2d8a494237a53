# PYTHONPATH=examples lcg train examples/sparse_vectors.yaml --out runs/sparse
iterations: 60
start_from: shipped
curriculum:
  lessons:
    - {task: sparse_vectors.SparseVectors, cost: 2, networks: {family: wireless, size: 15, density: 0.4}, easy: 1}
ppo: {lr: 0.002}
validation: {instances: 128, samples: 1, every: 20}
