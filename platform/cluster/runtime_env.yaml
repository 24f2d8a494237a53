# For a cluster that does not have LCG installed. From the top of the repository:
#   ray job submit --runtime-env platform/cluster/runtime_env.yaml -- python -m lcg train gpu --out /shared/run
# Nodes built from the Dockerfile need no runtime environment.
working_dir: .
excludes: [.git, docs, tests]
env_vars:
  PYTHONPATH: core:solvers:envs:models:platform:serve
pip:
  - ray[rllib,serve,tune]==2.61.0
  - filelock
  - highspy
  - matplotlib
  - networkx
  - numba
  - openpyxl
  - optuna
  - psutil
  - python-flint
  - python-sat
  - rich
  - safetensors
  - torch==2.13.0
  - torch-geometric
  - typer
