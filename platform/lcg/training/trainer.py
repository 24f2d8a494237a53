"""One training run, an iteration at a time. `lcg train` and the trials of `lcg tune` both drive it."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import torch

from lcg.cluster.connection import NodeLostError, unless_a_node_dies
from lcg.cluster.storage import local_policy
from lcg.training.algorithm import start_algorithm
from lcg.training.checkpoint import Checkpoint, Progress
from lcg.training.config import TrainConfig
from lcg.training.curriculum import InstanceSampler
from lcg.training.driven import Driven, WorkersLostError
from lcg.training.learner import weights_of
from lcg.training.provenance import commit
from lcg.training.resources import Allocation
from lcg.training.scaling import scale_of
from lcg.training.standing import Standing
from lcg_core.errors import InputError
from lcg_envs.instance import Instance
from lcg_models.card import SHIPPED, Card
from lcg_models.inference import Query, scores
from lcg_models.interface import check_interface
from lcg_models.migration import Arrays, padded_like
from lcg_models.policy import Policy

MOST_RESTARTS = 3  # In one iteration. Workers that die more often than this have a fault that no restart mends.

logger = logging.getLogger("lcg")


@dataclass(frozen=True)
class RunInputs:
    """These are all that a run takes from files and from its curriculum. Making it checks them, without Ray."""

    sampler: InstanceSampler
    validation: list[Instance]
    start: Policy | None
    commit: str | None

    @classmethod
    def of(cls, config: TrainConfig, resuming: bool = False) -> Self:
        start = None
        if config.start_from is not None and not resuming:
            folder = SHIPPED if config.start_from == "shipped" else local_policy(config.start_from)
            start = Policy.load(folder, allowed=[config.model.architecture])
        sampler, held_out = InstanceSampler.split(config)
        tried = sampler.check_tasks() + held_out.check_tasks()
        validation = held_out.validation_set(config.validation.instances)
        if len({instance.task.score_sign for instance in validation}) > 1:
            raise InputError("costs and gains have no common mean: give validation.lessons with one score_mode")
        if config.model.is_users:
            check_interface(config.architecture, tried + validation[:3])
        return cls(sampler, validation, start, commit())

    @property
    def score_sign(self) -> int:
        return self.validation[0].task.score_sign


class Trainer:
    """Only `start` and `iterate` need a cluster."""

    def __init__(
        self, config: TrainConfig, inputs: RunInputs, checkpoint: Checkpoint | None = None, began: float | None = None
    ) -> None:
        self.config, self._inputs = config, inputs
        checkpoint = checkpoint or _first_checkpoint(config, inputs.start)
        self.progress, self._tensors = checkpoint.progress.model_copy(deep=True), checkpoint.tensors
        self.progress.configuration = config.model_dump(mode="json")
        self.progress.starts += 1
        self._began = (began or time.monotonic()) - self.progress.seconds
        self.algorithm: Driven | None = None
        # Until it has learned, scores and checkpoints need no worker, and may be made while the workers start.
        self._has_learned = False

    def start(self, allocation: Allocation, reallocate: Callable[[], Allocation] | None = None) -> None:
        """Start the workers. If they are lost later, new ones start, as many as `reallocate` then says."""
        self._allocation, self._reallocate = allocation, reallocate or (lambda: allocation)
        self._start_workers()

    @property
    def fraction(self) -> float:
        """Return the share of the run that is done, by whichever limit is nearer."""
        iterations, seconds = self.config.iterations, self.config.time_limit
        by_count = 0 if iterations is None else self.progress.iteration / iterations if iterations else 1
        return min(1.0, max(by_count, self._seconds() / seconds if seconds else 0))

    def iterate(self) -> dict[str, float]:
        """Sample and learn once, and return the figures."""
        progress, restarts = self.progress, 0
        while True:
            if self.algorithm is None:
                raise RuntimeError("start the trainer first")
            try:
                seed = self.config.seed, progress.starts, progress.iteration, restarts
                figures = self.algorithm.iterate(self.fraction, seed)
                break
            except WorkersLostError as error:
                if (restarts := restarts + 1) > MOST_RESTARTS:
                    raise
                self.checkpoint()
                self.close()
                self._start_workers(error)
        if math.isnan(figures.get("gradient_norm", 0)):
            raise InputError(
                f"no gradient of iteration {progress.iteration + 1} was finite, so nothing can be learned: "
                "check the network, or lower ppo.lr"
            )
        progress.iteration, self._has_learned = progress.iteration + 1, True
        progress.steps += int(figures["steps"])
        return figures

    def standing(self) -> Standing:
        """Score the latest weights on validation. For the built-in tasks the mean is the share solved."""
        policy, samples, steps = self.policy(), self.config.validation.samples, self.config.validation.steps
        queries = [Query(instance, samples, steps, i) for i, instance in enumerate(self._inputs.validation)]
        found = self.algorithm.scores(policy, queries) if self.algorithm and self._has_learned else None
        return Standing.of(found or scores(policy, queries))

    def score(self) -> float:
        """Return the mean on validation, or NaN if there is none."""
        return math.nan if (mean := self.standing().mean) is None else mean

    def validate(self, best: Path) -> Standing:
        """Record the standing. The policy goes to `best` unless an earlier one beat it."""
        standing, policy, progress, sign = self.standing(), self.policy(), self.progress, self._inputs.score_sign
        figures = {"iteration": progress.iteration, "steps": progress.steps, "seconds": round(self._seconds(), 1)}
        progress.history.append(figures | {"validation": standing.mean, "unsolved": standing.unsolved})
        if len(progress.history) == 1 or standing.merit(sign) >= progress.best.merit(sign):
            (progress.best_score, progress.best_unsolved), progress.best_iteration = standing, progress.iteration
            Policy(policy.weights, policy.card.model_copy(update={"training": progress.history[-1]})).save(best)
        return standing

    def checkpoint(self) -> Checkpoint:
        """Return the latest state. If the learners have just died, Adam's is that of the checkpoint before."""
        self.progress.seconds = self._seconds()
        if self.algorithm is not None and self._has_learned:
            try:
                self._tensors = self.algorithm.tensors()
            except WorkersLostError:
                self._tensors = self._tensors | _as_tensors(self.algorithm.weights)
        return Checkpoint(self.progress, self._tensors)

    def policy(self) -> Policy:
        """Return the latest weights as a policy."""
        config = self.config
        if self.algorithm:
            weights = self.algorithm.weights
        else:
            weights = {name: tensor.numpy() for name, tensor in weights_of(self._tensors).items()}
        recipe = self.progress.configuration
        if self._has_learned:  # With what `auto` stood for, the run can be repeated on other hardware.
            scale = scale_of(config, self._allocation.env_runners, self._allocation.learners)
            recipe = recipe | {"ppo": recipe["ppo"] | scale._asdict()}
        provenance = {"configuration": recipe, "seed": config.seed, "commit": self._inputs.commit}
        return Policy.of(weights, Card(architecture=config.architecture, **provenance))

    def close(self) -> None:
        if self.algorithm is not None:
            self.algorithm.stop()
            self.algorithm = None

    def _start_workers(self, cause: Exception | None = None) -> None:
        sampler = self._inputs.sampler.following(self.config.curriculum)
        while self.algorithm is None:
            if cause:
                self._allocation = left = self._reallocate()
                logger.warning(
                    "Going on with %d env runners and %d learners, because %s", left.env_runners, left.learners, cause
                )
            try:
                with unless_a_node_dies():
                    started = start_algorithm(
                        self.config, sampler, self._allocation, self._tensors, self.progress.starts
                    )
                self.algorithm = started
            except NodeLostError as error:
                cause = error

    def _seconds(self) -> float:
        return time.monotonic() - self._began


def _first_checkpoint(config: TrainConfig, start: Policy | None) -> Checkpoint:
    """The default network can start from a policy without a task's inputs, which then begin with zero weights."""
    wanted = config.architecture
    weights = Policy.untrained(wanted, config.seed).weights
    if start:
        bare = wanted.model_copy(update={"extra_inputs": 0, "extra_edge_inputs": 0})
        if start.card.architecture not in (wanted, wanted if wanted.is_users else bare):
            raise InputError(f"start_from has {start.card.architecture}, and 'model' and the tasks must say the same")
        weights = padded_like(weights, start.current_weights)
    return Checkpoint(Progress(configuration={}), _as_tensors(weights))


def _as_tensors(weights: Arrays) -> dict[str, torch.Tensor]:
    return {f"weights/{name}": torch.tensor(array) for name, array in weights.items()}
