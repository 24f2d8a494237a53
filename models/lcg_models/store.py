"""A folder of published policies. `index.json` lists each name's versions; the last is the one in use."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from filelock import FileLock
from pydantic import BaseModel, Field

from lcg_core.errors import InputError, located, validated
from lcg_core.runtime.atomic import atomic_path
from lcg_core.text.strict_json import parse_json

if TYPE_CHECKING:
    from lcg_models.policy import Policy

NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"

PolicyName = Annotated[str, Field(pattern=NAME)]
Version = Annotated[str, Field(pattern=r"^[0-9a-f]{12}$")]


class _Index(BaseModel):
    format: Literal[1] = 1
    history: dict[PolicyName, Annotated[list[Version], Field(min_length=1)]] = {}


class PolicyStore:
    """Versions are never changed or removed, so a reader needs no lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser()
        self.index = self.folder / "index.json"

    def history(self) -> dict[str, list[str]]:
        with located(self.index):
            return validated(_Index, parse_json(self.index.read_bytes())).history if self.index.exists() else {}

    def current(self) -> dict[str, Path]:
        return {name: self.folder / versions[-1] for name, versions in self.history().items()}

    def publish(self, name: str, policy: "Policy") -> str:
        """Put a policy in use under a name, and return its version."""
        if not re.fullmatch(NAME, name) or name == "shipped":
            raise InputError(f"{name!r} cannot name a policy: use letters, digits, '.', '_' and '-', and not 'shipped'")
        with self._changing() as history:
            policy.save(self.folder / policy.card.version)
            if (versions := history.setdefault(name, []))[-1:] != [policy.card.version]:
                versions.append(policy.card.version)
        return policy.card.version

    def roll_back(self, name: str) -> str | None:
        """Go back one version, and return the one now in use, or None if the first was withdrawn."""
        with self._changing() as history:
            if name not in history:
                raise InputError(f"no policy named {name!r} is published")
            if earlier := history.pop(name)[:-1]:
                history[name] = earlier
        return earlier[-1] if earlier else None

    @contextmanager
    def _changing(self) -> Iterator[dict[str, list[str]]]:
        with located(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock"):
                yield (history := self.history())
                with atomic_path(self.index) as draft:
                    draft.write_text(_Index(history=history).model_dump_json(indent=1) + "\n")
