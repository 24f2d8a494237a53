"""All that a run needs to resume, in one safetensors file.

RLlib's own checkpoints are pickles with absolute paths, which a later Ray need not open.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import safetensors.torch
from pydantic import BaseModel
from safetensors import SafetensorError, safe_open
from torch import Tensor, from_numpy

from lcg.training.standing import Standing
from lcg_core.errors import InputError, located, validated
from lcg_core.runtime.atomic import atomic_path
from lcg_core.text.strict_json import parse_json
from lcg_models.migration import with_all_inputs


class Progress(BaseModel):
    """This says how far a run has come. `history` has the figures of each validation."""

    format: Literal[1, 2, 3] = 3
    configuration: dict[str, Any]
    starts: int = 0  # How often workers were started. It goes into their seeds, so that none repeats earlier networks.
    iteration: int = 0
    steps: int = 0
    seconds: float = 0
    best_score: float | None = None
    best_unsolved: int = 0
    best_iteration: int = 0
    history: list[dict[str, Any]] = []

    @property
    def best(self) -> Standing:
        return Standing(self.best_score, self.best_unsolved)

    @property
    def standings(self) -> dict[int, Standing]:
        """Return the standing at each validation, by its iteration."""
        return {int(one["iteration"]): Standing(one["validation"], one.get("unsolved", 0)) for one in self.history}


@dataclass(frozen=True)
class Checkpoint:
    """`tensors` are the learner's: weights and Adam's state."""

    progress: Progress
    tensors: dict[str, Tensor]

    @classmethod
    def load(cls, path: Path) -> Self:
        with located(path):
            try:
                with safe_open(path, "np") as stored:
                    progress = validated(Progress, parse_json(stored.metadata()["progress"]))
                    arrays = {key: stored.get_tensor(key).copy() for key in stored.keys()}  # noqa: SIM118
                if progress.format == 1 and progress.configuration["model"]["architecture"] == "candidate":
                    arrays = with_all_inputs(arrays)
                if progress.format < 3:
                    _migrate(progress.configuration["ppo"])
            except (SafetensorError, KeyError, TypeError) as error:
                raise InputError(f"the checkpoint is damaged: {error}") from None
        return cls(progress.model_copy(update={"format": 3}), {key: from_numpy(array) for key, array in arrays.items()})

    def save(self, path: Path) -> None:
        with located(path), atomic_path(path) as draft:
            draft.write_bytes(safetensors.torch.save(self.tensors, {"progress": self.progress.model_dump_json()}))


def _migrate(ppo: dict[str, Any]) -> None:
    """Before format 3, sampling could overlap learning, and by default each message counted equally."""
    ppo.pop("overlap", None)
    ppo.setdefault("equal_steps", False)
