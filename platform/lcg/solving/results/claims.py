"""A claim is a result or a region from anywhere, as far as its form can be checked."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from lcg.solving.options import MAX_ANTENNAS, SchemeOption
from lcg_core.answers.bound import BoundKind
from lcg_core.answers.plan import PlanClaim
from lcg_core.answers.scheme import SchemeName
from lcg_core.errors import InputError, TooLargeError, validated
from lcg_core.problem.spec import Index

Ratio = Annotated[str, Field(pattern=r"^[0-9]{1,9}(/[1-9][0-9]{0,8})?$")]
Weight = Annotated[int, Field(strict=True, gt=-(2**53), lt=2**53)]
Count = Annotated[int, Field(strict=True, ge=1, lt=2**31)]
Rule = Literal["decode", "merge", "subset"]
ProofStep = tuple[Rule, Weight, Index | list[Index], list[Index]]

# A proof of this size is checked in a fraction of a second. The proofs that LCG finds are smaller.
MOST_PROOF_STEPS = 10_000
MOST_PROOF_ENTRIES = 500_000  # Messages, added up over the sets of all steps
# These keys claim nothing.
DESCRIPTIVE = frozenset(["engine", "seconds", "seed", "name", "meta", "policy", "notes", "receiver_labels", "network"])


class _Proof(BaseModel):
    proof: list[ProofStep]


class Argument(BaseModel):
    """An argument is a chain, a star, or a proof whose `decode` steps may end in a receiver."""

    kind: BoundKind
    messages: list[Index]
    proof: SkipValidation[list[ProofStep | tuple[Literal["decode"], Weight, Index, list[Index], Index]] | None] = Field(
        None, description=f"At most {MOST_PROOF_STEPS:,} steps, whose sets list {MOST_PROOF_ENTRIES:,} messages in all."
    )

    def steps(self) -> list[tuple[Any, ...]]:
        """Validate the proof, once its size is known, and return its steps. An error names one that is malformed."""
        given: Any = self.proof
        if given is None:
            return []
        ends: list[Any] = []
        if isinstance(given, list | tuple):
            _refuse_large_proof(given)
            ends = [step[4:] if isinstance(step, list | tuple) else () for step in given]
            given = [step[:4] if end else step for step, end in zip(given, ends, strict=True)]
        steps = validated(_Proof, {"proof": given}).proof
        for number, ((rule, _, first, _), end) in enumerate(zip(steps, ends, strict=True)):
            if isinstance(first, int) != (rule == "decode"):
                wanted = "a message" if rule == "decode" else "a list of messages"
                raise InputError(f"proof[{number}]: a {rule} step has {wanted} after its weight", "bound.proof")
            if end and (rule != "decode" or list(map(type, end)) != [int]):
                raise InputError(f"proof[{number}]: only a decode step has a fifth entry, its receiver", "bound.proof")
        return [(*step, *end) for step, end in zip(steps, ends, strict=True)]


class BoundClaim(Argument):
    dof: Ratio


class Within(BaseModel):
    """These are the options within which a scheme is the best of its kind, or within which there is none."""

    model_config = ConfigDict(extra="forbid")

    scheme: SchemeOption
    streams: Count | None = None
    colors: Count | None = None
    dimensions: Count | None = None


class _Stated(BaseModel):
    model_config = ConfigDict(extra="allow")

    format: Literal[1] = 1
    field: Count | None = None
    labels: list[str] | None = None

    @property
    def unknown_keys(self) -> list[str]:
        return [key for key in self.model_extra or () if key not in DESCRIPTIVE]


class Claim(_Stated):
    """A claim is a result to check. It needs `precoders`, and its other fields must be true."""

    status: Literal["solved", "not_found", "infeasible", "error"] = "solved"
    precoders: list[list[list[Index]]] | None = None
    scheme: SchemeName | None = None
    dof: Ratio | None = None
    streams: int | None = None
    dimensions: int | None = None
    antennas: int | None = Field(None, strict=True, ge=1, le=MAX_ANTENNAS)
    weights: list[Index] | None = None
    colors: list[list[Index]] | None = None
    bound: BoundClaim | None = None
    optimal: bool | None = None
    best_of_kind: bool | None = None
    within: Within | None = None
    orthogonal: Ratio | None = None
    orthogonal_optimal: bool | None = None
    broadcast_rate: Ratio | None = None

    @property
    def problem(self) -> dict[str, Any]:
        """These are the options that the result says it was made for."""
        own = self.model_dump(include={"antennas", "weights", "field"}, exclude_none=True)
        return own | self.within.model_dump(exclude_none=True) if self.within else own


class InequalityClaim(BaseModel):
    coefficients: list[Annotated[Index, Field(ge=0)]]
    limit: Count
    bound: Argument


class CornerClaim(BaseModel):
    dof: list[Ratio]
    dimensions: Count
    precoders: list[list[list[Index]]]


class RegionClaim(_Stated):
    """This is a region to check."""

    exact: bool
    inequalities: list[InequalityClaim] = Field(min_length=1, max_length=2000)
    corners: list[CornerClaim] = Field(min_length=1, max_length=2000)

    @property
    def problem(self) -> dict[str, Any]:
        return {"antennas": 1} | self.model_dump(include={"field"}, exclude_none=True)


def as_claim(fields: Any) -> Claim | PlanClaim | RegionClaim:
    """Validate a result, a plan, which is known by its `blocks`, or a region, which is known by its `corners`."""
    if isinstance(fields, Mapping) and "blocks" in fields:
        return validated(PlanClaim, fields)
    return (
        validated(RegionClaim, fields)
        if isinstance(fields, Mapping) and "corners" in fields
        else validated(Claim, fields)
    )


def _refuse_large_proof(steps: Any) -> None:
    if len(steps) > MOST_PROOF_STEPS:
        raise TooLargeError(f"the proof has {len(steps):,} steps, and the limit is {MOST_PROOF_STEPS:,}", "bound.proof")
    parts = (part for step in steps if isinstance(step, list | tuple) for part in step[:4])
    if (entries := sum(len(part) for part in parts if isinstance(part, list | tuple))) > MOST_PROOF_ENTRIES:
        raise TooLargeError(
            f"the proof's sets list {entries:,} messages, and the limit is {MOST_PROOF_ENTRIES:,}", "bound.proof"
        )
