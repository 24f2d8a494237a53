"""A plan from anywhere, as far as its form can be checked: its blocks, and what it says of them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from lcg_core.errors import validated
from lcg_core.problem.budget import Planned
from lcg_core.problem.gains import Gains
from lcg_core.problem.spec import Index
from lcg_core.problem.terms import Carried, Objective, Terms

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]

# These keys tell of the search or of the input, and claim nothing about the problem.
DESCRIPTIVE = frozenset(["aligned_tried", "ended", "seconds", "seed", "name", "meta", "notes", "network"])


class Block(BaseModel):
    """A block is sent for a share of the time on its channel. With one dimension it is a slot with power control."""

    model_config = ConfigDict(frozen=True)

    share: Number
    slots: Index | None = Field(None, description="The slots that it takes, if the plan is a frame.")
    channel: Index = 0
    dimensions: Index = Field(ge=1, description="The channel uses that one transmission spans.")
    links: list[Index] = Field(min_length=1, description="The links that send, by the numbers of their clients.")
    precoders: list[list[list[Number]]] = Field(description="For each of those links, a vector for each stream.")


class Unheard(BaseModel):
    """This is what a plan is worth if every blank in its survey is as loud as the weakest level that was heard."""

    level_db: Number
    value: Number


class FrameClaim(BaseModel):
    model_config = ConfigDict(extra="allow")

    slots: Index = Field(ge=1, description="The length of the frame, in slots.")


class PlanClaim(BaseModel):
    """This is a plan to check. It needs `blocks`. Each other key is checked, or named in the verdict as not checked."""

    model_config = ConfigDict(extra="allow")

    format: Literal[1, 2] = 2
    blocks: list[Block] = Field(min_length=1)
    objective: Objective | None = None
    value: Number | None = None
    unit: str | None = None
    bound: Number | None = Field(None, description="It must not be below the value. Its proof is not checked.")
    carried: Carried | None = None
    unheard: Unheard | None = None
    bottleneck: Any = None
    rates: list[Number] | None = None
    serving: list[Index] | None = None
    channel: list[Index] | None = None
    mcs: list[tuple[Number, Number]] | None = None
    left_out: list[Index] = []
    options: dict[str, Any] = Field({}, description="The terms that it was made for.")
    frame: FrameClaim | None = None
    noise_db: Number | None = None
    power_dbm: Number | None = None
    labels: list[str] | None = None
    source_labels: list[str] | None = None

    def own_terms(self) -> Terms:
        stated = self.options | {"objective": self.objective}
        return validated(Terms, {key: stated[key] for key in Terms.model_fields if stated.get(key) is not None})

    @property
    def budget(self) -> Planned:
        return Planned(self.noise_db, self.power_dbm, self.own_terms().width_mhz)

    def unchecked_keys(self, gains: Gains) -> list[str]:
        """List the claims that the rates of the blocks cannot confirm, and names that the gains have otherwise."""
        stated = {"bound": self.bound, "bottleneck": self.bottleneck} | (self.model_extra or {})
        keys = [key for key, value in stated.items() if value is not None and key not in DESCRIPTIVE]
        keys += [f"options.{key}" for key in self.options if key not in (*Terms.model_fields, "serving")]
        if self.frame:
            keys += [f"frame.{key}" for key in self.frame.model_extra or ()]
        if self.carried == "impossible" and not self.left_out:
            keys.append("carried")  # That rests on the bound.
        for key in ("labels", "source_labels"):
            ours, theirs = getattr(self, key), getattr(gains, key)
            if ours and theirs and tuple(ours) != theirs:
                keys.append(key)
        return keys
