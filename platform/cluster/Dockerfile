# From the top of the repository: docker build --file platform/cluster/Dockerfile --tag lcg:0.1.0 .
# A layer keeps every file that was copied into it, so the sources go into a stage that is not part of the image.
FROM python:3.11-slim AS build
COPY . /src
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /dist /src && cp /src/constraints.txt /dist

FROM python:3.11-slim

# KubeRay's probes call wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY --from=build /dist /dist
RUN pip install --no-cache-dir --constraint /dist/constraints.txt /dist/*.whl

# torch's CUDA 13 build needs a driver from 580. Some Kubernetes hosts mount it where only this path finds it.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64:/usr/local/nvidia/lib

RUN useradd --create-home --uid 1000 lcg
USER lcg
WORKDIR /home/lcg

# Compile the kernels now. Numba compiles again only on a different kind of processor.
RUN lcg compile

CMD ["lcg", "--help"]
