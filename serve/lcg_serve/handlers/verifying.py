"""Check a scheme or a plan from anywhere."""

from typing import Any

from pydantic import Field, RootModel

from lcg.results.checking import Claim, check_claim, check_plan
from lcg_core.errors import validated
from lcg_core.verifiers.plan import PlanClaim
from lcg_serve.handlers.call import Body, Call
from lcg_serve.handlers.limits import at_most, limited_document, limited_gains
from lcg_serve.handlers.replies import Reply


class VerifyingScheme(Body):
    network: dict[str, Any] = Field(description="A request. Its options are ignored.")
    result: Claim


class VerifyingPlan(Body):
    network: dict[str, Any] = Field(description="A request with gains. Of its options, only `objective` counts.")
    result: PlanClaim


class Verifying(RootModel[VerifyingScheme | VerifyingPlan]):
    """A result with `blocks` is a plan, and any other is a scheme."""


def verify(call: Call) -> Reply:
    fields, limits = call.fields, call.limits
    if isinstance(fields, dict) and isinstance(result := fields.get("result"), dict) and "blocks" in result:
        plan = validated(VerifyingPlan, fields).result
        at_most(max(block.dimensions for block in plan.blocks), limits.dimensions, "result.blocks", "dimensions")
        return Reply.of(check_plan(limited_gains(fields["network"], limits), plan, limits.seconds).model_dump())
    claim = validated(VerifyingScheme, fields).result
    for message in claim.precoders or []:
        at_most(len(message), limits.verified_streams, "result.precoders", "streams")
        at_most(max(map(len, message), default=0), limits.dimensions, "result.precoders", "dimensions")
    return Reply.of(check_claim(limited_document(fields["network"], limits), claim, limits.seconds).model_dump())
