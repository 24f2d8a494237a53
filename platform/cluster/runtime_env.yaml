# For a cluster that does not have LCG installed. From the top of the repository:
#   ray job submit --runtime-env platform/cluster/runtime_env.yaml -- python -m lcg train gpu --out /shared/run
# A runtime environment cannot change the nodes' Python, which must be 3.11 or later. Ray's default images have 3.10,
# so choose one such as rayproject/ray:2.61.0-py311.
# Nodes built from the Dockerfile need no runtime environment.
working_dir: .
excludes: [.git, docs, tests]
env_vars:
  PYTHONPATH: core:solvers:envs:models:platform:serve
pip:
  - ray[rllib,serve,tune]==2.61.0
  - filelock
  - h5py
  - highspy
  - matplotlib
  - networkx
  - numba
  - openpyxl
  - optuna
  - psutil
  - pydot
  - python-flint
  - python-sat
  - rich
  - safetensors
  - torch==2.13.0
  - torch-geometric
  - typer
