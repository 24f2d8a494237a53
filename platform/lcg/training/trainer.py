"""One training run, an iteration at a time. `lcg train` and the trials of `lcg tune` both drive it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from lcg.training.algorithm import Algorithm
from lcg.training.checkpoint import Checkpoint, Progress
from lcg.training.config import TrainConfig
from lcg.training.curriculum import Course
from lcg.training.learner import weights_of
from lcg.training.provenance import commit
from lcg.training.resources import Plan
from lcg_core.errors import InputError
from lcg_envs.instance import Instance
from lcg_models.card import SHIPPED, Card
from lcg_models.inference import Trial, assign
from lcg_models.policy import Policy


@dataclass(frozen=True)
class Materials:
    """All that a run takes from files and from its curriculum. Making it checks them, without Ray."""

    course: Course
    validation: list[Instance]
    start: Policy | None
    commit: str | None

    @classmethod
    def of(cls, config: TrainConfig, resuming: bool = False) -> Self:
        start = None
        if config.start_from is not None and not resuming:
            start = Policy.load(
                SHIPPED if str(config.start_from) == "shipped" else Path(config.start_from).expanduser()
            )
        course, held_out = Course.split(config)
        return cls(course, held_out.validation_set(config.validation.instances), start, commit())


class Trainer:
    """Only `start` and `iterate` need a cluster."""

    def __init__(
        self,
        config: TrainConfig,
        materials: Materials,
        checkpoint: Checkpoint | None = None,
        began: float | None = None,
    ) -> None:
        self.config, self._materials = config, materials
        self._checkpoint = checkpoint or _first_checkpoint(config, materials.start)
        self.progress = self._checkpoint.progress.model_copy(deep=True)
        self.progress.configuration = config.model_dump(mode="json")
        self._began = (began or time.monotonic()) - self.progress.seconds
        self.algorithm: Algorithm | None = None

    def start(self, plan: Plan) -> None:
        seed = np.random.SeedSequence([self.config.seed, self.progress.iteration]).generate_state(1)[0] >> 2
        self.algorithm = Algorithm(self.config, self._materials.course, plan, int(seed))
        self.algorithm.load_tensors(self._checkpoint.tensors)

    @property
    def fraction(self) -> float:
        """Of the run that is done, by whichever limit is nearer."""
        iterations, seconds = self.config.iterations, self.config.time_limit
        by_count = 0 if iterations is None else self.progress.iteration / iterations if iterations else 1
        return min(1.0, max(by_count, (time.monotonic() - self._began) / seconds if seconds else 0))

    def iterate(self) -> dict[str, float]:
        if self.algorithm is None:
            raise RuntimeError("start the trainer first")
        figures = self.algorithm.iterate(self.fraction)
        self.progress.iteration += 1
        self.progress.steps += int(figures["steps"])
        return figures

    def score(self) -> float:
        """The share of validation instances that the latest weights solve."""
        samples, steps = self.config.validation.samples, self.config.validation.steps
        trials = [Trial(instance, samples, steps, i) for i, instance in enumerate(self._materials.validation)]
        return float(np.mean([outcome.choices is not None for outcome in assign(self.policy(), trials)]))

    def validate(self, best: Path) -> float:
        """Record the score. The policy goes to `best` unless an earlier one beat it."""
        score, policy, progress = self.score(), self.policy(), self.progress
        figures = {"iteration": progress.iteration, "steps": progress.steps, "seconds": progress.seconds}
        progress.history.append(figures | {"validation": score})
        if progress.best_score is None or score >= progress.best_score:
            progress.best_score, progress.best_iteration = score, progress.iteration
            Policy(policy.net, policy.card.model_copy(update={"training": progress.history[-1]})).save(best)
        return score

    def checkpoint(self) -> Checkpoint:
        self.progress.seconds = round(time.monotonic() - self._began, 1)
        if self.algorithm is not None:
            self._checkpoint = Checkpoint(self.progress, self.algorithm.tensors())
        return Checkpoint(self.progress, self._checkpoint.tensors)

    def policy(self) -> Policy:
        """The latest weights."""
        config, net = self.config, self.config.model.build()
        net.load_state_dict(weights_of(self.checkpoint().tensors))
        provenance = {
            "configuration": self.progress.configuration,
            "seed": config.seed,
            "commit": self._materials.commit,
        }
        return Policy(net, Card(architecture=config.model, **provenance))

    def close(self) -> None:
        if self.algorithm is not None:
            self.algorithm.close()
            self.algorithm = None


def _first_checkpoint(config: TrainConfig, start: Policy | None) -> Checkpoint:
    policy = start or Policy.untrained(config.model, config.seed)
    if policy.card.architecture != config.model:
        raise InputError(f"start_from has {policy.card.architecture}, and 'model' must say the same")
    weights = {f"weights/{name}": tensor for name, tensor in policy.net.state_dict().items()}
    return Checkpoint(Progress(configuration={}), weights)
