"""Check a scheme, a region or a plan from anywhere."""

from typing import Any

from pydantic import Field, RootModel

from lcg.solving.results.checking import check_claim, check_plan, check_region
from lcg.solving.results.claims import Claim, RegionClaim
from lcg.solving.results.problem import StatedProblem
from lcg_core.answers.plan import PlanClaim
from lcg_core.errors import validated
from lcg_serve.handlers.call import Body, Call
from lcg_serve.handlers.limits import at_most, limited_document, limited_gains, limited_split
from lcg_serve.handlers.replies import Reply
from lcg_serve.settings import Limits


class VerifyingScheme(Body):
    network: dict[str, Any] = Field(description="A request. Where it is silent, the result's own options count.")
    result: Claim


class VerifyingPlan(Body):
    network: dict[str, Any] = Field(description="A request with gains. Where it is silent, the plan's own terms count.")
    result: PlanClaim


class VerifyingRegion(Body):
    network: dict[str, Any] = Field(description="A request. A region is for one antenna and any weights.")
    result: RegionClaim


class Verifying(RootModel[VerifyingScheme | VerifyingPlan | VerifyingRegion]):
    """A result with `blocks` is a plan, one with `corners` is a region, and any other is a scheme."""


def verify(call: Call) -> Reply:
    fields, limits = call.fields, call.limits
    if isinstance(fields, dict) and isinstance(result := fields.get("result"), dict) and "blocks" in result:
        plan = validated(VerifyingPlan, fields).result
        at_most(max(block.dimensions for block in plan.blocks), limits.dimensions, "result.blocks", "dimensions")
        return Reply.of(check_plan(limited_gains(fields["network"], limits), plan, limits.seconds).model_dump())
    if isinstance(fields, dict) and isinstance(result, dict) and "corners" in result:
        region = validated(VerifyingRegion, fields).result
        _limit_precoders([own for corner in region.corners for own in corner.precoders], limits)
        return Reply.of(check_region(limited_document(fields["network"], limits), region).model_dump())
    claim = validated(VerifyingScheme, fields).result
    _limit_precoders(claim.precoders or [], limits)
    document = limited_document(fields["network"], limits)
    limited_split(StatedProblem.of(document, claim, {}).network, 1, limits)
    return Reply.of(check_claim(document, claim, limits.seconds).model_dump())


def _limit_precoders(precoders: list[list[list[int]]], limits: Limits) -> None:
    for message in precoders:
        at_most(len(message), limits.verified_streams, "result.precoders", "streams")
        at_most(max(map(len, message), default=0), limits.dimensions, "result.precoders", "dimensions")
