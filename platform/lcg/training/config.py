"""A training configuration, which is checked whole before Ray starts."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lcg.cluster.storage import may_hold_secret
from lcg.settings import Count, Positive, Section
from lcg.training.lessons import Curriculum, Lesson
from lcg_core.errors import validated
from lcg_envs.instance import Rules
from lcg_models.architecture import Architecture, check_allowed

Share = Annotated[float, Field(ge=0, le=1)]
Auto = Literal["auto"]
Location = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]


class Ppo(Section):
    batch: int = Field(1024, ge=2, description="Environment steps in an iteration, over all learners.")
    minibatch: int = Field(128, ge=2, description="Over all learners.")
    epochs: Count = 1
    lr: Positive = 0.005
    final_lr: Positive | None = Field(None, description="Reached at the end. By default a tenth of 'lr'.")
    entropy: float = Field(0.007, ge=0)
    final_entropy: float | None = Field(None, ge=0, description="By default 'entropy' throughout.")
    clip: Positive = 0.2
    gamma: Share = 1.0
    gae_lambda: Share = 0.88
    value_weight: Positive = 0.5
    gradient_clip: Positive = 1.0
    equal_steps: bool = Field(False, description="Each step counts equally in the loss, and not each message.")
    overlap: bool = Field(False, description="Remote env runners sample the next batch while this one is learned.")

    @model_validator(mode="after")
    def _minibatch_fits(self) -> Self:
        if self.minibatch > self.batch:
            raise ValueError(f"minibatch ({self.minibatch}) cannot exceed batch ({self.batch})")
        return self

    def lr_at(self, fraction: float) -> float:
        return self.lr + fraction * ((self.final_lr or self.lr / 10) - self.lr)


class Resources(Section):
    env_runners: Annotated[int, Field(ge=0)] | Auto = Field("auto", description="0 samples in the driver.")
    envs_per_runner: Count = 32
    learners: int = Field(0, ge=0, description="0 learns in the driver.")
    gpus_per_learner: float = Field(0, ge=0, le=1)
    threads: Count | Auto = Field("auto", description="Of each learner.")


class Validation(Section):
    instances: Count = 256
    samples: Count = 4
    steps: Count = Field(32, description="Apart from the B of training, so that scores compare across B.")
    every: Count = Field(50, description="Iterations between validations.")
    lessons: list[Lesson] = Field([], description="What to validate on, in place of the curriculum's lessons.")


class TrainConfig(Section):
    seed: int = Field(0, ge=0, lt=2**30)
    iterations: int | None = Field(None, ge=0)
    time_limit: Positive | None = Field(None, description="Seconds, start-up included.")
    start_from: Location | None = Field(None, description="A policy to go on from, or 'shipped'.")
    checkpoint_every: Positive = Field(30, description="Seconds.")
    algorithm: Literal["deferral_ppo", "ppo", "appo"] = Field(
        "deferral_ppo", description="The last two are RLlib's own."
    )
    model: Architecture = Architecture()
    rules: Rules = Rules()
    curriculum: Curriculum
    ppo: Ppo = Ppo()
    resources: Resources = Resources()
    validation: Validation = Validation()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.iterations is None and self.time_limit is None:
            raise ValueError("training needs 'iterations' or 'time_limit' to end")
        if self.start_from and may_hold_secret(self.start_from):
            raise ValueError(
                "start_from is stored with the policy, so give keys and options in the environment instead"
            )
        if self.ppo.minibatch < 2 * self.resources.learners:
            raise ValueError("ppo.minibatch must give each learner at least 2 steps")
        if self.resources.learners > 1 and 0 < self.resources.gpus_per_learner <= 0.5:
            raise ValueError(
                "two learners could then share a GPU, which NCCL refuses: raise resources.gpus_per_learner"
            )
        return self

    @property
    def lessons(self) -> list[Lesson]:
        return self.curriculum.lessons + self.validation.lessons

    @property
    def architecture(self) -> Architecture:
        """Return the model with the extra inputs that the tasks give it."""
        extra = max((lesson.build().extra_inputs for lesson in self.lessons if lesson.is_users), default=0)
        return validated(Architecture, self.model.model_dump() | {"extra_inputs": extra})

    def check_allowed(self) -> None:
        """Refuse a stored configuration that names code, unless the user has allowed it."""
        self.model.check_allowed()
        for lesson in self.lessons:
            if lesson.is_users:
                check_allowed("task", lesson.task)

    def ends_by(self, iteration: int, seconds: float) -> bool:
        """Say whether a run that has come so far has reached one of its limits."""
        limits = (iteration, self.iterations), (seconds, self.time_limit)
        return any(limit is not None and reached >= limit for reached, limit in limits)
