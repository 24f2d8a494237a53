"""Fit a run to the cluster that is connected, and say what it takes and why."""

import logging

import ray
import torch

from lcg.cluster.connection import Node, busy_resources, nodes, on_each_node, total_cpus
from lcg.training.config import TrainConfig
from lcg.training.resources import Allocation, allocate, shrunk, why_no_more
from lcg.training.scaling import scale_of
from lcg.training.stock import unused_settings
from lcg_core.errors import InputError

NO_CUDA = (
    "torch cannot use the GPU. It needs its CUDA build, an NVIDIA driver from 580, "
    "and the driver's libraries on the loader's path"
)

logger = logging.getLogger("lcg")


def fit(config: TrainConfig, own: Node | None) -> Allocation:
    """`own` is the driver's node, or None for a sweep's trial."""
    cluster, busy = nodes(), busy_resources()
    allocation = allocate(config, cluster, own, busy)
    if allocation.gpus_per_learner and not _has_cuda(allocation.gpus_per_learner):
        if config.resources.gpus_per_learner != "auto":
            raise InputError(NO_CUDA)
        logger.warning("Learning on CPUs, because %s", NO_CUDA)
        allocation = allocate(config, [{"CPU": node.get("CPU", 0)} for node in cluster], own, busy)
    if own is None:
        logger.info("Each trial has %s.", allocation)
    else:
        _explain(config, allocation, total_cpus() - int(busy["CPU"]))
    return allocation


def _explain(config: TrainConfig, allocation: Allocation, free_cpus: int) -> None:
    logger.info("This run has %s, because %s.", allocation, why_no_more(config, allocation, free_cpus))
    scale = scale_of(config, allocation.env_runners, allocation.learners)._asdict()
    marks = {key: " (auto)" if getattr(config.ppo, key) == "auto" else "" for key in scale}
    values = {key: round(value, 5) if isinstance(value, float) else value for key, value in scale.items()}
    logger.info("PPO has %s.", ", ".join(f"{key} {value}{marks[key]}" for key, value in values.items()))
    if unused := unused_settings(config):
        logger.info("RLlib's own %s leaves out %s.", config.algorithm.upper(), " and ".join(unused))


def fit_what_is_left(earlier: Allocation) -> Allocation:
    on_each_node(lambda: None)  # Ray lists a dead node for some seconds, and workers planned for it would never start.
    return shrunk(earlier, nodes())


def _has_cuda(gpus: float) -> bool:
    """Ask a worker with so many GPUs. Ray counts a GPU that torch may be unable to use."""
    return ray.get(ray.remote(num_cpus=0, num_gpus=gpus)(lambda: torch.cuda.is_available()).remote())
