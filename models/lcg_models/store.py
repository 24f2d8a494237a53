"""A folder of published policies. `index.json` lists each name's versions; the last is the one in use."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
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

    def publish(self, name: str, source: Path) -> str:
        """Put a policy in use under a name, and return its version. If it is not `playable`, nothing changes."""
        if not re.fullmatch(NAME, name) or name == "shipped":
            raise InputError(f"{name!r} cannot name a policy: use letters, digits, '.', '_' and '-', and not 'shipped'")
        policy = playable(source.expanduser())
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


def playable(folder: Path) -> "Policy":
    """Load a policy for a server. Refuse one that is damaged, or that cannot play the built-in tasks."""
    from lcg_models.policy import Policy

    if fault := _fault_in_play(policy := Policy.cached(folder)):
        raise InputError(f"{folder}: the server cannot play this policy, because {fault}")
    return policy


@lru_cache(maxsize=8)
def _fault_in_play(policy: "Policy") -> str | None:
    """Have a network that runs through torch take a step of each task. The compiled one plays them all."""
    from lcg_core.problem.network import Network
    from lcg_envs.batch import Batch
    from lcg_envs.instance import Instance, Rules
    from lcg_models.inputs import inputs_of

    if policy.card.architecture.extra_inputs:
        return "it needs the extra inputs of its own task"
    if policy.card.runs_compiled:
        return None
    pair, version = Network.from_arcs(2, [[0, 1]]), policy.card.instance_version
    tasks = [
        Instance.coloring(pair, 2, version),
        Instance.local_coloring(pair, 3, 2, version),
        Instance.rank_reduction(pair, 2, 1, version),
    ]
    most = policy.card.architecture.candidates
    for instance in tasks:
        if most is None or instance.candidates <= most:
            try:
                policy.sample(inputs_of(Batch.begin([instance], [0], Rules())), 1)
            except Exception as error:  # A user's own network can raise anything.
                return f"its network raises {error!r:.200}"
    return None
