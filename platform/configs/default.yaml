# All three tasks, on a mix of families and sizes. Every other configuration is read over this one.
time_limit: 600

curriculum:
  lessons:
    # Colouring. Random bipartite topologies are where greedy methods fail most.
    - {task: coloring, weight: 8, networks: {family: er, size: 30}, chromatic: [6, 9]}
    - {task: coloring, weight: 2, networks: {family: wireless, size: 30, density: 0.3}, easy: 0.03}
    - {task: coloring, weight: 1, networks: {family: wireless, size: 50, density: 0.1}}
    # One-to-one alignment, scalar and on split graphs.
    - {task: local_coloring, weight: 1, networks: {family: wireless, size: 24, density: 0.2}, easy: 0.03}
    - {task: local_coloring, weight: 1.5, networks: {family: wireless, size: 15, density: 0.3}, easy: 0.03}
    - {task: local_coloring, weight: 0.7, networks: {family: directed, size: 7, probability: 0.35}}
    - {task: local_coloring, weight: 0.5, networks: {family: directed, size: 6, probability: 0.3}, streams: 2}
    # Subspace alignment. Few dimensions, because a step costs in proportion to the 2^r − 1 candidates.
    - {task: rank_reduction, weight: 1.5, networks: {family: wireless, size: 15, density: 0.3}, chromatic: [4, 5], easy: 0.03}
    - {task: rank_reduction, weight: 1, networks: {family: directed, size: 7, probability: 0.35}, chromatic: [3, 5], easy: 0.03}
