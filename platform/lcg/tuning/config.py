"""A sweep's configuration, checked whole before Ray starts."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_serializer, model_validator

from lcg.settings import Count, Section, find_config, set_key
from lcg.training.config import TrainConfig
from lcg.training.lessons import stored_form
from lcg.training.recipes import Recipe, load_config, place_of, read_recipe, with_settings
from lcg_core.errors import InputError, located, validated

# Trials must agree on these sections, but for the keys that change neither their resources nor their scoring.
SHARED_SECTIONS = ("resources", "curriculum", "validation", "iterations", "time_limit")
SEARCHABLE_KEYS = re.compile(r"curriculum\.(attempts|continuations|lessons\.\d+\.(?!task$|files\b|instances\b).+)")


class Range(Section):
    """A range of values to search has exactly one of these three fields."""

    uniform: tuple[float, float] | None = None
    log_uniform: tuple[float, float] | None = None
    choice: list[int | float | str] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.uniform, self.log_uniform, self.choice].count(None) != 2:
            raise ValueError("give one of 'uniform', 'log_uniform' and 'choice'")
        if (ends := self.uniform or self.log_uniform) and not (ends[0] < ends[1] and (self.uniform or ends[0] > 0)):
            raise ValueError("the ends go from low to high, and above zero for 'log_uniform'")
        return self

    @property
    def extremes(self) -> list[Any]:
        return list(self.choice or self.uniform or self.log_uniform or ())

    def holds(self, value: Any) -> bool:
        if self.choice:
            return value in self.choice
        return isinstance(value, int | float) and self.extremes[0] <= value <= self.extremes[1]


class Sweep(Section):
    base: str | dict[str, Any] = Field("default", description="The training configuration that the trials change.")
    fixed: dict[str, Any] = Field({}, description="Dotted keys to change in every trial.")
    space: dict[str, Range] = Field(min_length=1, description="Dotted keys to search.")
    first: list[dict[str, Any]] = Field([], description="Points of the space to try before Optuna's own.")
    trials: Count = 16
    iterations: Count = Field(200, description="Of a trial that ASHA lets run to the end.")
    report_every: Count = Field(50, description="Iterations between scores. ASHA can first stop a trial here.")
    reduction: float = Field(2, gt=1, description="ASHA keeps one trial in this many at each rung.")
    budget: Count = Field(64, description="Inference steps for each validation instance: samples × B.")
    concurrency: Count | None = Field(None, description="By default as many trials as fit the cluster.")
    seed: int = Field(0, ge=0, lt=2**30)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.report_every > self.iterations:
            raise ValueError("report_every cannot exceed iterations")
        for point in self.first:
            if point.keys() != self.space.keys() or not all(self.space[k].holds(v) for k, v in point.items()):
                raise ValueError(f"'first' has a point that is not one of the whole space: {point}")
        return self

    @field_serializer("base", "fixed")
    def _stored(self, value: Any) -> Any:
        return stored_form(value)

    def training(self) -> TrainConfig:
        """A trial takes one CPU, unless `fixed` says otherwise."""
        alone = {"resources.env_runners": 0, "resources.threads": 1, "seed": self.seed}
        return load_config(self.base, alone | self.fixed | {"iterations": self.iterations})

    def trial(self, base: TrainConfig, point: Mapping[str, Any]) -> TrainConfig:
        """Rewards do not compare across B. So each trial is scored with its own B, and `budget // B` samples."""
        config = with_settings(base.model_dump(mode="json"), point)
        if (steps := config.rules.steps) > self.budget:
            raise InputError(f"rules.steps ({steps}) cannot exceed the inference budget ({self.budget})")
        scoring = {"validation.steps": steps, "validation.samples": self.budget // steps}
        return with_settings(config.model_dump(mode="json"), scoring)


def load_sweep(source: Recipe, settings: Mapping[str, Any] | None = None) -> Sweep:
    """Read a YAML file, a built-in name or a dictionary. `base` may be a path beside the file."""
    fields = read_recipe(source, "tune_configs")
    folder = Path() if isinstance(source, Mapping) else find_config(source, "tune_configs").parent
    with located(place_of(source)):
        for key, value in (settings or {}).items():
            section, _, rest = key.partition(".")
            if section in ("fixed", "space") and rest:
                fields[section] = fields.get(section, {}) | {rest: value}
            else:
                set_key(fields, key, value)
        if isinstance(base := fields.get("base"), Path):
            base = fields["base"] = str(base)
        if isinstance(base, str) and base.endswith((".yaml", ".yml")) and (folder / base).is_file():
            fields["base"] = str((folder / base).resolve())
        sweep = validated(Sweep, fields)
        training = sweep.training()
        for key, values in sweep.space.items():
            if key.partition(".")[0] in SHARED_SECTIONS and not SEARCHABLE_KEYS.fullmatch(key):
                raise InputError(f"space: {key} cannot be searched, as trials must share their resources and scoring")
            for value in values.extremes:
                with located(f"space: {key} = {value}"):
                    for lesson in sweep.trial(training, {key: value}).lessons:
                        lesson.build()
    return sweep
