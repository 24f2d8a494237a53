"""Fit a run to its cluster, or refuse it at once: Ray would wait for ever."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from lcg.training.config import Resources, TrainConfig
from lcg_core.errors import InputError

STEPS_PER_ENV = 16  # Fewer in an iteration, and advantages lean too much on the value estimate.


@dataclass(frozen=True)
class Plan:
    env_runners: int
    learners: int
    threads: int


def plan(config: TrainConfig, cluster: Mapping[str, float], own_cpus: int, driver_cpus: int = 0) -> Plan:
    """`cluster` is the capacity in each resource, and `own_cpus` those of the driver's machine.

    Each env runner and each remote learner takes a CPU. A learner in the driver takes none, as it
    works while the env runners wait. The driver of a trial takes `driver_cpus`.
    """
    asked: Resources = config.resources
    cpus, gpus = int(cluster.get("CPU", 0)) - driver_cpus, cluster.get("GPU", 0)
    runners = asked.env_runners
    if runners == "auto":
        useful = config.ppo.batch // (asked.envs_per_runner * STEPS_PER_ENV)
        runners = max(0, min(cpus - asked.learners, useful)) if cpus > 1 else 0
    needed_gpus = max(asked.learners, 1) * asked.gpus_per_learner
    if runners + asked.learners > cpus:
        raise InputError(
            f"{runners} env runners and {asked.learners} learners need {runners + asked.learners + driver_cpus} CPUs, "
            f"and the cluster has {cpus + driver_cpus}"
        )
    if needed_gpus > gpus:
        raise InputError(f"the learners need {math.ceil(needed_gpus)} GPUs, and the cluster has {gpus:g}")
    threads = (1 if asked.learners else min(own_cpus, 8)) if asked.threads == "auto" else asked.threads
    return Plan(runners, asked.learners, threads)
