"""The options of a plan: one model for Python, the command line and HTTP."""

from typing import Any

from pydantic import Field, field_validator

from lcg_core.answers.plan import PlanClaim
from lcg_core.errors import fields_of
from lcg_core.problem.spec import Integer
from lcg_core.problem.terms import Terms

MOST_SLOTS = 100_000  # A longer frame is as good as no rounding, and its shares would need more than seven digits.


class PlanOptions(Terms):
    """These say what a plan should give the links, and how long to search for it."""

    slots: Integer | None = Field(None, ge=1, le=MOST_SLOTS, description="Round the plan to a frame of so many slots.")
    time_limit: float = Field(10, gt=0, strict=True, description="Seconds for one network.")
    seed: Integer = Field(0, ge=0, lt=2**63, description="The same seed gives the same plan.")
    previous: PlanClaim | None = Field(None, repr=False, description="An earlier plan to go on from.")

    @field_validator("previous", mode="before")
    @classmethod
    def _as_fields(cls, plan: Any) -> Any:
        return fields_of(plan)
