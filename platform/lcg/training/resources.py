"""Fit a run to its cluster, or refuse it at once: Ray would wait for ever."""

from collections.abc import Sequence
from dataclasses import dataclass

from lcg.cluster.connection import Node
from lcg.training.config import TrainConfig, given_or
from lcg.training.scaling import LARGEST_BATCH, STEPS_PER_RUNNER, scale_of
from lcg_core.errors import InputError
from lcg_core.text.wording import counted

FEWEST_CPUS_FOR_RUNNERS = 3  # On two, the driver samples about as fast alone, and need not wait for runners to start.
MOST_CPUS_WITHOUT_LEARNERS = 8  # Of the driver's node. Learners take CPUs from the env runners, and seconds to start.
THREADS = 1  # A second saves about a quarter of a learner's time. Where a core is busy, it multiplies that time.
STEPS_PER_LEARNER = 32  # Of a minibatch. With fewer, an update's fixed cost outweighs its work.


@dataclass(frozen=True)
class Allocation:
    env_runners: int
    learners: int
    threads: int
    gpus_per_learner: float = 0

    def __str__(self) -> str:
        sampling = counted(self.env_runners, "env runner") if self.env_runners else "sampling in the main process"
        learning = counted(self.learners, "learner") if self.learners else "learning in the main process"
        each = f"{self.gpus_per_learner:g} GPU" if self.gpus_per_learner else counted(self.threads, "thread")
        return f"{sampling}, and {learning} with {each}"


def allocate(config: TrainConfig, nodes: Sequence[Node], own: Node | None, busy: Node | None = None) -> Allocation:
    """Decide how many env runners and learners to start on `nodes`, of which the driver's is `own`.

    `auto` leaves alone what other work keeps `busy`. `own` is None for a sweep's trial, whose driver takes a CPU on any
    node, and whose learner is in that driver unless it is told otherwise.
    """
    asked, busy = config.resources, busy or {}
    cpus = int(_total(nodes, "CPU") - busy.get("CPU", 0)) - (own is None)
    useful = _useful_runners(config) if cpus >= FEWEST_CPUS_FOR_RUNNERS else 0
    wanted = given_or(asked.env_runners, min(useful, cpus))

    has_gpu = own is not None and _total(nodes, "GPU") - busy.get("GPU", 0) >= 1
    gpus = given_or(asked.gpus_per_learner, 1.0 if has_gpu and wanted and asked.learners == "auto" else 0.0)
    if gpus:
        learners = max(1, given_or(asked.learners, 1))  # Ray reserves no GPU for a driver.
    else:
        learners = given_or(asked.learners, _cpu_learners(config, wanted, cpus, own))
    runners = given_or(asked.env_runners, max(0, min(wanted, cpus - (0 if gpus else learners))))

    allocation = Allocation(runners, learners, given_or(asked.threads, THREADS), gpus)
    _check_fits(allocation, nodes, driver_cpus=int(own is None))
    return allocation


def shrunk(earlier: Allocation, nodes: Sequence[Node]) -> Allocation:
    """Return as many of a run's workers as still fit on `nodes`."""
    learners = min(earlier.learners, _room(nodes, earlier.gpus_per_learner))
    gpus = earlier.gpus_per_learner if learners else 0
    runners = min(earlier.env_runners, int(_total(nodes, "CPU")) - (0 if gpus else learners))
    return Allocation(runners, learners, earlier.threads, gpus)


def why_no_more(config: TrainConfig, allocation: Allocation, cpus: int) -> str:
    """Say what has limited the env runners."""
    if config.resources.env_runners != "auto":
        return "resources.env_runners says so"
    if allocation.env_runners < _useful_runners(config):
        return f"the cluster has {counted(cpus, 'free CPU')}"
    if config.ppo.batch == "auto":
        return "the larger batch of more env runners would save few iterations"
    return f"ppo.batch is too small to give more env runners {STEPS_PER_RUNNER} steps each"


def _useful_runners(config: TrainConfig) -> int:
    return given_or(config.ppo.batch, LARGEST_BATCH) // STEPS_PER_RUNNER


def _cpu_learners(config: TrainConfig, runners: int, cpus: int, own: Node | None) -> int:
    """Learning costs about what sampling does. So on a larger cluster, learners get up to half of the CPUs."""
    if own is None or not runners or cpus <= min(own.get("CPU", 0), MOST_CPUS_WITHOUT_LEARNERS):
        return 0
    runners = given_or(config.resources.env_runners, min(runners, cpus // 2))
    learners = min(runners, cpus - runners, scale_of(config, runners, 0).minibatch // STEPS_PER_LEARNER)
    return learners if learners > 1 else 0


def _check_fits(allocation: Allocation, nodes: Sequence[Node], driver_cpus: int) -> None:
    """A learner with a GPU takes no CPU, or env runners, which start first, could fill its node."""
    runners, learners, gpus = allocation.env_runners, allocation.learners, allocation.gpus_per_learner
    if gpus and learners > (room := _room(nodes, gpus)):
        raise InputError(
            f"the cluster has {counted(int(_total(nodes, 'GPU')), 'GPU')}, with room for {room} such learners, "
            f"and the run has {learners}: lower resources.learners or resources.gpus_per_learner"
        )
    needed, cpus = runners + driver_cpus + (0 if gpus else learners), int(_total(nodes, "CPU"))
    if needed > cpus:
        raise InputError(
            f"{counted(runners, 'env runner')} and {counted(learners, 'learner')} need {needed} CPUs, "
            f"and the cluster has {cpus}: lower resources.env_runners, or set it to auto"
        )


def _room(nodes: Sequence[Node], gpus_each: float) -> int:
    """Count the learners that fit. A share of a GPU cannot be split between two of them."""
    return int(_total(nodes, "GPU")) * int(1 / gpus_each + 1e-9) if gpus_each else int(_total(nodes, "CPU"))


def _total(nodes: Sequence[Node], resource: str) -> float:
    return sum(node.get(resource, 0) for node in nodes)
