"""What the settings of training, of sweeps and of the server share: YAML files, dotted keys, and checked sections."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import BaseModel, ConfigDict, Field

from lcg_core.errors import InputError, located
from lcg_core.text.decoding import decode

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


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
    package = Path(__file__).parent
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
        if not isinstance(fields := parse_yaml(decode(path.read_bytes())), dict):
            raise InputError("a configuration is a YAML mapping of keys to values")
    return fields


def parse_yaml(text: str) -> Any:
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError("not valid YAML: " + " ".join(str(error).split())) from None


def set_key(fields: dict[str, Any], key: str, value: Any) -> None:
    node: Any = fields
    *path, last = [int(part) if part.isdecimal() else part for part in key.split(".")]
    try:
        for part in path:
            node = node.setdefault(part, {}) if isinstance(node, dict) else node[part]
        node[last] = value
    except (IndexError, TypeError):
        raise InputError(f"there is no {key!r} to set") from None
