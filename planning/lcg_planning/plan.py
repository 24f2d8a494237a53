"""What `plan` returns."""

import json
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from lcg_core.answers.plan import Block, Unheard
from lcg_core.errors import validated
from lcg_core.problem.terms import Carried, Objective
from lcg_planning.summary import one_line, summary, summary_html

BaselineName = Literal["alone", "full_power", "fplinq", "no_alignment", "controller"]
Ending = Literal["settled", "time_limit", "interrupted"]

_PASSED = ("name", "meta", "labels", "source_labels", "notes")
_SINCE_FORMAT_2 = ("unit", "bound", "serving", "channel", "mcs", "left_out", "bottleneck", "options", "power_dbm")


class Baseline(BaseModel):
    """A baseline is what a simpler method gives on the same gains."""

    value: float
    rates: list[float] = Field(repr=False)


class Frame(BaseModel):
    """A plan that was rounded to a frame says what that cost."""

    slots: int
    unrounded_value: float
    cost: float = Field(description="The share of the unrounded value that was lost.")


class Bottleneck(BaseModel):
    """These hold back traffic that does not fit, and the first of each does so most."""

    clients: list[int]
    sources: list[int]


class Moved(BaseModel):
    """These have another source, or another channel, than in the plan that this one went on from."""

    clients: list[int]
    sources: list[int]


class Plan(BaseModel):
    """A plan shares time between blocks. Its rates are in its `unit`, as the verifier computed them."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1, 2] = 2
    objective: Objective
    value: float = Field(description="The least rate or share of the traffic, the geometric mean, or the sum.")
    bound: float | None = Field(None, description="No plan for this request has a higher value.")
    unit: str = "bits per channel use"
    carried: Carried | None = Field(None, description="Whether all traffic is carried. Impossible is for any plan.")
    unheard: Unheard | None = Field(None, repr=False)
    rates: list[float] = Field(repr=False)
    serving: list[int] | None = Field(None, repr=False, description="Each client's source.")
    channel: list[int] | None = Field(None, repr=False, description="Each source's channel.")
    mcs: list[tuple[float, float]] | None = Field(None, repr=False, description="The table that was used.")
    blocks: list[Block] = Field(repr=False)
    frame: Frame | None = None
    left_out: list[int] = Field([], repr=False, description="The clients that no source reaches.")
    bottleneck: Bottleneck | None = Field(None, repr=False)
    moved: Moved | None = Field(None, repr=False)
    baselines: dict[BaselineName, Baseline | None] = Field(
        repr=False, description="One is null if time ran out, and missing where it does not apply."
    )
    aligned_tried: int = Field(description="How many aligned blocks were proposed.")
    ended: Ending = Field(description="Why the search ended. That it settled does not prove the plan optimal.")
    options: dict[str, Any] = Field({}, repr=False, description="The terms that were set, beside the objective.")
    noise_db: float
    power_dbm: float | None = Field(None, repr=False)
    seconds: float
    seed: int
    name: Any = None
    meta: Any = Field(None, repr=False)
    labels: tuple[str, ...] | None = Field(None, repr=False)
    source_labels: tuple[str, ...] | None = Field(None, repr=False)
    notes: tuple[str, ...] | None = Field(None, repr=False, description="How the input was read, and any doubts.")

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Open what `to_dict` gave. This checks nothing but the format: `lcg.verify` does."""
        return validated(cls, stored)

    def to_dict(self) -> dict[str, Any]:
        """Return the plan with JSON's types. What applies only to some plans is there if this one has it."""
        unused = {key for key in ("carried", "unheard", "frame", "moved") if getattr(self, key) is None}
        unused |= {*_PASSED, *_SINCE_FORMAT_2} if self.format == 1 else set(_PASSED)
        in_blocks = {key for key, used in (("slots", self.frame), ("channel", self.format > 1)) if not used}
        own = self.model_dump(mode="json", exclude=dict.fromkeys(unused, True) | {"blocks": {"__all__": in_blocks}})
        passed = {key: getattr(self, key) for key in _PASSED}
        passed |= {key: list(passed[key]) for key in ("labels", "source_labels", "notes") if passed[key]}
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
