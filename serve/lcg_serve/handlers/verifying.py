"""Check a scheme, a region or a plan from anywhere."""

from typing import Any

from pydantic import Field, RootModel

from lcg.requests.request import stated_network
from lcg.results.checking import check_claim, check_plan, check_region
from lcg.results.claims import Claim, RegionClaim
from lcg_core.errors import validated
from lcg_core.verifiers.plan import PlanClaim
from lcg_serve.handlers.call import Body, Call
from lcg_serve.handlers.limits import at_most, limited_document, limited_gains, limited_split
from lcg_serve.handlers.replies import Reply
from lcg_serve.settings import Limits


class VerifyingScheme(Body):
    network: dict[str, Any] = Field(description="A request. Its options count where the result makes a claim on them.")
    result: Claim


class VerifyingPlan(Body):
    network: dict[str, Any] = Field(description="A request with gains. The terms that it states override the plan's.")
    result: PlanClaim


class VerifyingRegion(Body):
    network: dict[str, Any] = Field(description="A request. Of its options, only `field` counts.")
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
    limited_split(stated_network(document := limited_document(fields["network"], limits), claim.weights), 1, limits)
    return Reply.of(check_claim(document, claim, limits.seconds).model_dump())


def _limit_precoders(precoders: list[list[list[int]]], limits: Limits) -> None:
    for message in precoders:
        at_most(len(message), limits.verified_streams, "result.precoders", "streams")
        at_most(max(map(len, message), default=0), limits.dimensions, "result.precoders", "dimensions")
