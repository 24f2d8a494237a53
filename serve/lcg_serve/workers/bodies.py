"""These are the bodies of the routes that take more than a single request."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, RootModel

from lcg.checking import Claim
from lcg_core.families import Family
from lcg_core.verify_plan import PlanClaim


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class VerifyingScheme(_Body):
    network: dict[str, Any] = Field(description="A request. Its options are ignored.")
    result: Claim


class VerifyingPlan(_Body):
    network: dict[str, Any] = Field(description="A request with gains. Of its options, only `objective` counts.")
    result: PlanClaim


class Verifying(RootModel[VerifyingScheme | VerifyingPlan]):
    """A result with `blocks` is a plan, and any other is a scheme."""


class Batch(_Body):
    requests: list[Any] = Field(min_length=1, description="Each is a body of /v1/solve.")


class Generating(_Body):
    networks: Family
    seed: int = Field(0, ge=0, lt=2**63)
