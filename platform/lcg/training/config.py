"""A training configuration: YAML, checked whole before Ray starts."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from lcg.cluster.storage import may_hold_secret
from lcg.tasks.loading import check_name, task_named
from lcg.tasks.topology import BUILT_IN
from lcg_core.errors import InputError, located, validated
from lcg_core.text.decoding import read_text
from lcg_envs.instance import Rules, Task
from lcg_models.architecture import Architecture, check_allowed

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Auto = Literal["auto"]
Location = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Lesson(Section):
    """A lesson is a task with its place in the curriculum. Every other key is the task's own."""

    model_config = ConfigDict(extra="allow")

    task: Annotated[str, AfterValidator(check_name)]
    weight: Positive = 1
    begins: float = Field(0, ge=0, lt=1, description="The share of the run after which the lesson is taught.")
    reuse: float = Field(0, ge=0, lt=1, description="The chance of playing a recent instance again, to save labelling.")

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, fields: Any) -> Any:
        """Check and complete the keys of a built-in task. A user's own must not be imported before it is allowed."""
        if not (isinstance(fields, dict) and (kind := BUILT_IN.get(str(fields.get("task"))))):
            return fields
        own = {key: value for key, value in fields.items() if key not in cls.model_fields}
        return fields | validated(kind, own).model_dump(mode="json")

    @property
    def is_users(self) -> bool:
        return self.task not in BUILT_IN

    def build(self) -> Task:
        return task_named(self.task, self.model_extra or {})


class Curriculum(Section):
    lessons: list[Lesson] = Field(min_length=1)
    attempts: Count = Field(6, description="An instance comes back until it is solved, this often at most.")
    continuations: int = Field(0, ge=0, description="An unfinished episode is continued by another, so often at most.")
    max_messages: int = Field(64, ge=1, le=2048, description="Larger random networks are left out of training.")
    max_candidates: int = Field(63, ge=1, le=1024)

    @model_validator(mode="after")
    def _begins_with_a_lesson(self) -> Self:
        if all(lesson.begins for lesson in self.lessons):
            raise ValueError("at least one lesson must have 'begins' 0")
        return self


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


def load_config(source: str | Path = "default", settings: Mapping[str, Any] | None = None) -> TrainConfig:
    """Read a YAML file or a built-in name, over the default. `settings` has dotted keys, as `ppo.lr`."""
    fields, given = read_yaml(find_config("default")), read_yaml(find_config(source))
    for key, value in given.items():
        both = isinstance(value, dict) and isinstance(fields.get(key), dict)
        fields[key] = fields[key] | value if both else value
    with located(source):
        return with_settings(fields | _limits(fields, given), settings or {})


def with_settings(fields: dict[str, Any], settings: Mapping[str, Any]) -> TrainConfig:
    for key, value in settings.items():
        set_key(fields, key, value)
    return validated(TrainConfig, fields | _limits(fields, settings))


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse `KEY=VALUE` texts, with values as YAML spells them."""
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        with located(f"--set {assignment}"):
            if not equals:
                raise InputError("write KEY=VALUE, as in ppo.lr=0.001")
            settings[key.strip()] = parse_yaml(value)
    return settings


def find_config(source: str | Path, folder: str = "configs") -> Path:
    """Find a file of that name, or else the built-in configuration."""
    package = Path(__file__).parents[1]
    # A wheel carries the folder inside the package. A checkout has it in platform/, or at the top.
    built_in = next(p / folder for p in (package, *package.parents[:2]) if (p / folder).is_dir())
    names = sorted(path.stem for path in built_in.glob("*.yaml"))
    if str(source) in names and (source == "default" or not Path(source).is_file()):
        return built_in / f"{source}.yaml"
    if not Path(source).expanduser().exists():
        raise InputError(f"{source}: no such file, and not one of the built-in {', '.join(names)}")
    return Path(source).expanduser()


def read_yaml(path: Path) -> dict[str, Any]:
    with located(path):
        if not isinstance(fields := parse_yaml(read_text(path)), dict):
            raise InputError("a configuration is a YAML mapping of keys to values")
    return fields


def parse_yaml(text: str) -> Any:
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError("not valid YAML: " + " ".join(str(error).split())) from None


def _limits(fields: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The two limits go together: giving either drops the earlier ones."""
    names = ("iterations", "time_limit")
    chosen = given if any(name in given for name in names) else fields
    return {name: chosen.get(name) for name in names}


def set_key(fields: dict[str, Any], key: str, value: Any) -> None:
    node: Any = fields
    *path, last = [int(part) if part.isdecimal() else part for part in key.split(".")]
    try:
        for part in path:
            node = node.setdefault(part, {}) if isinstance(node, dict) else node[part]
        node[last] = value
    except (IndexError, TypeError):
        raise InputError(f"there is no {key!r} to set") from None
