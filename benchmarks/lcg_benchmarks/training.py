"""`lcg benchmark training`: where the time of a step goes, and so how many env runners one learner can keep up with."""

import tempfile
import time

from lcg.cluster.connection import ray_cluster
from lcg.training.checkpoint import Progress
from lcg.training.recipes import load_config
from lcg.training.run import train
from lcg_benchmarks import Settings
from lcg_core.text.wording import markdown_table

ITERATIONS = 100  # With the default batch. That takes in three validations and their checkpoints.
WARM_UP_ITERATIONS = 3  # The first ones load kernels, and are left out.


def training(asked: Settings) -> str:
    """Run the default curriculum with one remote env runner, and a learner of one thread in the driver.

    The times are CPU times. All that the driver's process spends outside the network counts as serial, including Ray's
    own threads, logs, checkpoints and its part in validation.
    """
    usual, cluster = load_config("default"), load_config("gpu")
    share = cluster.resources.learners
    sizes = {
        "default": (usual.ppo.batch, usual.ppo.minibatch),
        "one learner of gpu": (cluster.ppo.batch // share, cluster.ppo.minibatch // share),
    }
    steps = (asked.count or ITERATIONS) * usual.ppo.batch
    with ray_cluster():
        rows = [
            [name, *_measured(batch, minibatch, -(-steps // batch), asked.seed)]
            for name, (batch, minibatch) in sizes.items()
        ]
    header = ["Sizes of", "Batch", "Minibatch", "Env runner", "Network", "Serial", "Env runners for a learner"]
    return markdown_table(header, rows)


def _measured(batch: int, minibatch: int, iterations: int, seed: int) -> list[object]:
    settings = {
        "seed": seed,
        "iterations": WARM_UP_ITERATIONS + iterations,
        "ppo.batch": batch,
        "ppo.minibatch": minibatch,
    }
    config = load_config("default", settings | {"resources.env_runners": 1, "resources.threads": 1})
    marks: list[tuple[float, dict[str, float]]] = []

    def mark(progress: Progress, fraction: float, figures: dict[str, float]) -> None:
        marks.append((time.process_time(), figures))

    with tempfile.TemporaryDirectory() as folder:
        train(config, folder, watch=mark)
    steps, runner, network = (
        sum(figures[name] for _, figures in marks[WARM_UP_ITERATIONS:])
        for name in ("steps", "runner_seconds", "network_seconds")
    )
    serial = marks[-1][0] - marks[WARM_UP_ITERATIONS - 1][0] - network
    times = [f"{seconds / steps * 1e6:.1f} µs" for seconds in (runner, network, serial)]
    return [batch, minibatch, *times, f"{runner / serial:.1f}"]
