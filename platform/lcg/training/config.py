"""A training configuration, which is checked whole before Ray starts."""

from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from lcg.cluster.storage import may_hold_secret
from lcg.settings import Count, Positive, Section
from lcg.training.lessons import Curriculum, Lesson
from lcg_core.errors import validated
from lcg_envs.instance import Rules
from lcg_models.architecture import Architecture, Extras, check_allowed

Share = Annotated[float, Field(ge=0, le=1)]
Steps = Annotated[int, Field(ge=2)]
Workers = Annotated[int, Field(ge=0)]
Location = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
Number = TypeVar("Number", int, float)


def _as_one_fault(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    """Pydantic would report the number's fault and the word's, each under the name of its type."""
    try:
        return validate(value)
    except ValidationError as error:
        raise ValueError(f"{error.errors()[0]['msg'].partition(',')[0]} or 'auto', not {value!r:.40}") from None


OrAuto = Annotated[Number | Literal["auto"], WrapValidator(_as_one_fault)]


def given_or(setting: OrAuto[Number], derived: Number) -> Number:
    return derived if isinstance(setting, str) else setting


class Ppo(Section):
    """`lcg.training.scaling` derives what is left at `auto`."""

    batch: OrAuto[Steps] = Field("auto", description="Environment steps in an iteration, over all learners.")
    minibatch: OrAuto[Steps] = Field("auto", description="Over all learners.")
    epochs: Count = 1
    lr: OrAuto[Positive] = "auto"
    final_lr: Positive | None = Field(None, description="Reached at the end. By default a tenth of 'lr'.")
    entropy: float = Field(0.007, ge=0)
    final_entropy: float | None = Field(None, ge=0, description="By default 'entropy' throughout.")
    clip: OrAuto[Positive] = "auto"
    gamma: Share = 1.0
    gae_lambda: OrAuto[Share] = "auto"
    value_weight: Positive = 0.5
    gradient_clip: Positive = 1.0
    equal_steps: bool | Literal["auto"] = Field("auto", description="Count each step equally, and not each message.")

    @model_validator(mode="after")
    def _minibatch_fits(self) -> Self:
        if self.minibatch != "auto" and self.batch != "auto" and self.minibatch > self.batch:
            raise ValueError(f"minibatch ({self.minibatch}) cannot exceed batch ({self.batch})")
        return self

    def lr_at(self, fraction: float, first: float) -> float:
        return first + fraction * ((self.final_lr or first / 10) - first)

    def entropy_at(self, fraction: float) -> float:
        final = self.entropy if self.final_entropy is None else self.final_entropy
        return self.entropy + fraction * (final - self.entropy)


class Resources(Section):
    """`lcg.training.resources` fits what is left at `auto` to the cluster."""

    env_runners: OrAuto[Workers] = Field("auto", description="0 samples in the driver.")
    envs_per_runner: Count = 32
    learners: OrAuto[Workers] = Field("auto", description="0 learns in the driver.")
    gpus_per_learner: OrAuto[Share] = 0.0
    threads: OrAuto[Count] = Field("auto", description="Of each learner.")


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
        learners, gpus = self.resources.learners, self.resources.gpus_per_learner
        if learners == "auto":
            return self
        if any(steps != "auto" and steps < 2 * learners for steps in (self.ppo.batch, self.ppo.minibatch)):
            raise ValueError("ppo.minibatch must give each learner at least 2 steps")
        if learners > 1 and gpus != "auto" and 0 < gpus <= 0.5:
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
        extras = Extras.of([lesson.build() for lesson in self.lessons if lesson.is_users])
        counts = {"extra_inputs": extras.inputs, "extra_edge_inputs": extras.edge_inputs}
        return validated(Architecture, self.model.model_dump() | counts)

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
