"""Make a training configuration from a recipe: a YAML file, a built-in name or a dictionary."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from lcg.settings import find_config, read_yaml, set_key
from lcg.training.config import TrainConfig
from lcg_core.errors import located, validated

Recipe = str | Path | Mapping[str, Any]


def load_config(source: Recipe = "default", settings: Mapping[str, Any] | None = None) -> TrainConfig:
    """Read a recipe over the default. `settings` has dotted keys, as `ppo.lr`."""
    fields, given = read_yaml(find_config("default")), read_recipe(source)
    for key, value in given.items():
        both = isinstance(value, dict) and isinstance(fields.get(key), dict)
        fields[key] = fields[key] | value if both else value
    with located(place_of(source)):
        return with_settings(fields | _limits(fields, given), settings or {})


def read_recipe(source: Recipe, folder: str = "configs") -> dict[str, Any]:
    return deepcopy(dict(source)) if isinstance(source, Mapping) else read_yaml(find_config(source, folder))


def place_of(source: Recipe) -> object:
    return "the configuration" if isinstance(source, Mapping) else source


def with_settings(fields: dict[str, Any], settings: Mapping[str, Any]) -> TrainConfig:
    for key, value in settings.items():
        set_key(fields, key, deepcopy(value))
    return validated(TrainConfig, fields | _limits(fields, settings))


def _limits(fields: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The two limits go together: giving either drops the earlier ones."""
    names = ("iterations", "time_limit")
    chosen = given if any(name in given for name in names) else fields
    return {name: chosen.get(name) for name in names}
