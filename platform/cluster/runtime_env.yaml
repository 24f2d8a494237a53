# For a cluster that does not have LCG installed. From the top of the repository:
#   ray job submit --runtime-env platform/cluster/runtime_env.yaml -- python -m lcg train gpu --out /shared/run
# A runtime environment cannot change the nodes' Python, which must be 3.11 or later. Ray's default images have 3.10,
# so choose one such as rayproject/ray:2.61.0-py311.
# Nodes built from the Dockerfile need no runtime environment.
working_dir: .
excludes: [.git, docs, tests]
env_vars:
  PYTHONPATH: core:formats:solvers:planning:envs:models:platform:serve:benchmarks
# These are the project's own lower bounds. Without them, pip would keep an image's older versions.
pip:
  - aiohttp>=3.14.4
  - charset-normalizer>=3.4
  - fastapi>=0.133
  - filelock>=3.13
  - gymnasium>=1.2
  - h5py>=3.11
  - highspy>=1.16
  - llvmlite>=0.44
  - matplotlib>=3.9
  - networkx>=3.4
  - numba>=0.61
  - numpy>=2.0.2
  - openpyxl>=3.1
  - optuna>=4
  - psutil>=6
  - pyarrow>=23
  - pydantic>=2.13
  - pydot>=4
  - python-flint>=0.7
  - python-sat>=1.9.dev24
  - pyyaml>=6
  - ray[default,rllib,serve,tune]==2.61.0
  - rich>=13.8
  - safetensors>=0.4
  - scipy>=1.17
  - tensorboardX>=2.6.5
  - torch==2.13.0
  - torch-geometric>=2.6
  - typer>=0.19
