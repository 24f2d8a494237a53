"""The options of a plan: one model for Python, the command line and HTTP."""

from pydantic import BaseModel, ConfigDict, Field

from lcg.requests.options import Integer
from lcg_core.verifiers.plan import Objective

MOST_SLOTS = 100_000  # A longer frame is as good as no rounding, and its shares would need more than seven digits.


class PlanOptions(BaseModel):
    """These say what a plan should give the links, and how long to search for it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    objective: Objective = Field("min", description="Raise the least rate, the rates' geometric mean, or their sum.")
    slots: Integer | None = Field(None, ge=1, le=MOST_SLOTS, description="Round the plan to a frame of so many slots.")
    time_limit: float = Field(10, gt=0, strict=True, description="Seconds for one network.")
    seed: Integer = Field(0, ge=0, lt=2**63, description="The same seed gives the same plan.")
