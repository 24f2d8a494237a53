# From the top of the repository: docker build --file platform/cluster/Dockerfile --tag lcg:0.1.0 .
FROM python:3.11-slim

# KubeRay's probes call wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src && rm -rf /src

# torch's CUDA 13 build needs a driver from 580. Some Kubernetes hosts mount it where only this path finds it.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64:/usr/local/nvidia/lib

RUN useradd --create-home --uid 1000 lcg
USER lcg
WORKDIR /home/lcg

# Compile the kernels now. Numba compiles again only on a different kind of processor.
RUN python -c "from lcg.solving.warm import warm_up; warm_up()"

CMD ["lcg", "--help"]
