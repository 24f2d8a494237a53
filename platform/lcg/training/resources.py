"""Fit a run to its cluster, or refuse it at once: Ray would wait for ever."""

from collections.abc import Sequence
from dataclasses import dataclass

from lcg.cluster.connection import Node
from lcg.training.config import TrainConfig
from lcg_core.errors import InputError

STEPS_PER_ENV = 16  # Fewer in an iteration, and advantages lean too much on the value estimate.
FEWEST_CPUS_FOR_RUNNERS = 3  # On two, the driver samples about as fast alone, and need not wait for runners to start.
MOST_THREADS = 8  # A minibatch's matrices are too small to keep more busy.


@dataclass(frozen=True)
class Allocation:
    env_runners: int
    learners: int
    threads: int


def allocate(config: TrainConfig, nodes: Sequence[Node], own: Node | None, shrink: bool = False) -> Allocation:
    """Decide how many env runners and learners to start on `nodes`, of which the driver's is `own`.

    Each env runner takes a CPU, and so does each remote learner without a GPU. One with a GPU takes that alone, or env
    runners, which start first, could fill its node. `own` is None for a sweep's trial, whose driver takes a CPU on any
    node. With `shrink`, a run that no longer fits gets as many workers as do.
    """
    asked, cpus = config.resources, int(sum(node.get("CPU", 0) for node in nodes))
    room = sum(_learners_on(node, asked.gpus_per_learner) for node in nodes)
    learners = min(asked.learners, room) if shrink else asked.learners
    taken = (own is None) + (0 if asked.gpus_per_learner else learners)
    runners = asked.env_runners
    if runners == "auto":
        useful = config.ppo.batch // (asked.envs_per_runner * STEPS_PER_ENV)
        runners = max(0, min(cpus - taken, useful)) if cpus >= FEWEST_CPUS_FOR_RUNNERS else 0
    elif shrink:
        runners = min(runners, cpus - taken)
    if runners + taken > cpus:
        raise InputError(
            f"{runners} env runners and {learners} learners need {runners + taken} CPUs, and the cluster has {cpus}"
        )
    if (wanted := learners or int(own is None)) > room:
        raise InputError(
            f"each learner needs {asked.gpus_per_learner:g} GPUs on one node. "
            f"The cluster's nodes have room for {room} such learners, and the run has {wanted}"
        )
    if own is not None and not learners and asked.gpus_per_learner > own.get("GPU", 0):
        raise InputError("with 0 learners the driver learns, and its node has no GPU: set resources.learners")
    return Allocation(runners, learners, _threads(config, own, runners, learners))


def _learners_on(node: Node, gpus_each: float) -> int:
    """Count the learners that fit on a node. A share of a GPU cannot be split between two of them."""
    return int(node.get("GPU", 0)) * int(1 / gpus_each + 1e-9) if gpus_each else int(node.get("CPU", 0))


def _threads(config: TrainConfig, own: Node | None, runners: int, learners: int) -> int:
    """Give a learner in the driver the cores that the env runners leave free while it works."""
    if config.resources.threads != "auto":
        return config.resources.threads
    if learners or own is None:
        return 1
    return max(1, min(int(own.get("CPU", 0)) - runners * config.ppo.overlap, MOST_THREADS))
