"""What `plan` returns."""

import json
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from lcg.planning.summary import one_line, summary, summary_html
from lcg_core.errors import validated
from lcg_core.verifiers.plan import Block, Objective

BaselineName = Literal["alone", "full_power", "fplinq", "no_alignment"]
Ending = Literal["settled", "time_limit", "interrupted"]

_PASSED = ("name", "meta", "labels")


class Baseline(BaseModel):
    """A baseline is what a simpler method gives on the same gains."""

    value: float
    rates: list[float] = Field(repr=False)


class Frame(BaseModel):
    """A plan that was rounded to a frame says what that cost."""

    slots: int
    unrounded_value: float
    cost: float = Field(description="The share of the unrounded value that was lost.")


class Plan(BaseModel):
    """A plan shares time between blocks. Its rates are bits per channel use, as the verifier computed them."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    objective: Objective
    value: float = Field(description="The least rate, the geometric mean or the sum, as the objective says.")
    rates: list[float] = Field(repr=False)
    blocks: list[Block] = Field(repr=False)
    frame: Frame | None = None
    baselines: dict[BaselineName, Baseline | None] = Field(repr=False, description="One is null if time ran out.")
    aligned_tried: int = Field(description="How many aligned blocks were proposed.")
    ended: Ending = Field(description="Why the search ended. That it settled does not prove the plan optimal.")
    noise_db: float
    seconds: float
    seed: int
    name: Any = None
    meta: Any = Field(None, repr=False)
    labels: tuple[str, ...] | None = Field(None, repr=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Open what `to_dict` gave. This checks nothing but the format: `lcg.verify` does."""
        return validated(cls, stored)

    def to_dict(self) -> dict[str, Any]:
        """Return the plan with JSON's types. `frame`, `name`, `meta` and `labels` are there only if it has them."""
        unused: dict[str, Any] = {} if self.frame else {"frame": True, "blocks": {"__all__": {"slots"}}}
        own = self.model_dump(exclude=unused | dict.fromkeys(_PASSED, True))
        passed = {"name": self.name, "meta": self.meta, "labels": self.labels and list(self.labels)}
        return own | {key: value for key, value in passed.items() if value is not None}

    def to_json(self) -> str:
        """Return the plan as one line of JSON."""
        return json.dumps(self.to_dict(), separators=(",", ":"))

    def one_line(self) -> str:
        return one_line(self.to_dict())

    def _repr_html_(self) -> str:
        return summary_html(self.to_dict())

    def __str__(self) -> str:
        return summary(self.to_dict())
