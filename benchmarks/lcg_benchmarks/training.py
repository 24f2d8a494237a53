"""`lcg benchmark training`: where the time of an iteration goes, and what that predicts for more env runners."""

import time
from collections.abc import Generator, Mapping
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lcg.cluster.connection import nodes, own_node, ray_cluster
from lcg.training.recipes import load_config
from lcg.training.resources import allocate
from lcg.training.scaling import Scale
from lcg.training.trainer import RunInputs, Trainer
from lcg_benchmarks import Settings
from lcg_core.text.wording import markdown_table

ITERATIONS = 14  # The default learns most of what it will in these. Later steps have fewer messages, and cost less.
UPDATES = 8  # In an iteration
SMALL_BATCH, USUAL_BATCH = 256, 1024


class Parts(NamedTuple):
    """These are seconds. The first four are for each environment step."""

    playing: float
    drawing: float
    learning: float
    passing: float  # From an env runner to a learner
    update: float  # What one costs however small it is
    iteration: float  # Likewise

    def predicted(self, scale: Scale, env_runners: int, learners: int) -> float:
        """Return the seconds of an iteration. This leaves out uneven runners, slow links and exchanging gradients."""
        learning = scale.batch * self.learning / max(1, learners) + scale.batch // scale.minibatch * self.update
        if not env_runners:
            return scale.batch * (self.playing + self.drawing) + learning
        steps, passing = scale.batch / env_runners, scale.batch * self.passing / max(1, learners)
        return self.iteration + steps * self.playing + max(passing + learning, steps * self.drawing)

    def table(self) -> str:
        header = ["Playing a step", "Drawing for it", "Learning from it", "Passing it on", "An update", "An iteration"]
        return markdown_table(header, [[f"{seconds * 1e6:,.0f} µs" for seconds in self]])


def training(asked: Settings) -> str:
    with ray_cluster():
        return measured_parts(asked.seed).table()


def measured_parts(seed: int) -> Parts:
    """Train with one remote env runner at two batches. What does not grow between them is a fixed cost."""
    small, usual = (_means(batch, seed) for batch in (SMALL_BATCH, USUAL_BATCH))
    more = USUAL_BATCH - SMALL_BATCH
    learning, passing = (max(0, usual[name] - small[name]) / more for name in ("learner", "rest"))
    playing, drawing = usual["runner"] / USUAL_BATCH, usual["drawing"] / USUAL_BATCH
    update, iteration = (small["learner"] - SMALL_BATCH * learning) / UPDATES, small["rest"] - SMALL_BATCH * passing
    return Parts(playing, drawing, learning, passing, update, iteration)


def _means(batch: int, seed: int) -> dict[str, float]:
    sizes = {"ppo.batch": batch, "ppo.minibatch": batch // UPDATES, "resources.env_runners": 1}
    with closing(iterations(sizes | {"seed": seed, "validation.instances": 1})) as run:
        rows = [figures for _, figures in islice(run, 1, 1 + ITERATIONS)]  # The first loads kernels.
    names = "runner", "drawing", "learner", "all"
    means = {name: float(np.mean([row[f"{name}_seconds"] for row in rows])) for name in names}
    return means | {"rest": means["all"] - means["runner"] - means["learner"]}


def iterations(settings: Mapping[str, Any]) -> Generator[tuple[Trainer, dict[str, float]], None, None]:
    """Train the default curriculum as at the start of a long run."""
    config = load_config("default", {"iterations": 1000} | dict(settings))
    with closing(Trainer(config, RunInputs.of(config))) as trainer:
        trainer.start(allocate(config, nodes(), own_node()))
        while True:
            began = time.monotonic()
            figures = trainer.iterate()
            yield trainer, figures | {"all_seconds": time.monotonic() - began}
