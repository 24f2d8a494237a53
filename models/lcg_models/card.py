"""What a policy folder says about itself. Importing this does not import torch."""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any, Final, Literal

from pydantic import BaseModel, ConfigDict, Field

from lcg_core.errors import InputError, located, validated
from lcg_core.runtime.atomic import surviving_folder
from lcg_models.architecture import Architecture

FORMAT: Final = 2
CARD_FILE = "policy.json"
WEIGHTS_FILE = "weights.safetensors"
SHIPPED = Path(__file__).parent / "shipped"


class Card(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: Literal[1, 2] = FORMAT
    architecture: Architecture
    configuration: dict[str, Any] = Field({}, description="The training configuration.")
    seed: int = 0
    commit: str | None = Field(None, description="Of the code that trained it, where that is known.")
    training: dict[str, Any] = Field({}, description="How far training went, and the validation score.")
    compiled: bool = Field(True, description="False if the default network had been edited, or is not the network.")
    served_task: dict[str, Any] | None = Field(
        None, exclude_if=lambda task: task is None, description="As a lesson, if it was published with another one."
    )
    sha256: str = Field("", description="Of the weights file.")

    @property
    def version(self) -> str:
        """The same weights with another served task give other answers, and so are another version."""
        if self.served_task is None:
            return self.sha256[:12]
        return sha256(json.dumps([self.sha256, self.served_task], sort_keys=True).encode()).hexdigest()[:12]

    @property
    def runs_compiled(self) -> bool:
        return self.compiled and self.architecture.architecture == "candidate" and not any(self.architecture.extras)

    @property
    def instance_version(self) -> int:
        """Return the version of the instances that the policy was trained on, and so must play."""
        return 1 if self.format == 1 else self.architecture.instance_version


def read_card(folder: Path) -> Card:
    if not (folder := surviving_folder(folder)).is_dir():
        raise InputError(f"{folder}: no such policy folder")
    if not (folder / CARD_FILE).exists() and (folder / "policy" / CARD_FILE).exists():
        raise InputError(f"{folder}: this is a training run; its policy is {folder / 'policy'}")
    with located(folder / CARD_FILE):
        try:
            fields = json.loads((folder / CARD_FILE).read_bytes())
        except (ValueError, RecursionError) as error:
            raise InputError(f"the policy is damaged: not valid JSON ({error})") from None
        if not isinstance(fields, dict) or "format" not in fields:
            raise InputError("the policy is damaged: it states no format")
        if fields["format"] not in (1, FORMAT):
            raise InputError(f"policy format {fields['format']!r} is not known to this release of LCG")
        return validated(Card, fields)
