"""Check a scheme or a plan from anywhere, and whatever its result claims."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, SkipValidation

from lcg.requests.options import MAX_ANTENNAS
from lcg.requests.reading import Document, Gains, as_document, as_gains, read_entries
from lcg.results.explanation import Explanation
from lcg.results.result import Result
from lcg_core.answers.bound import Bound
from lcg_core.answers.scheme import Scheme, SchemeName
from lcg_core.errors import InputError, TooLargeError, located, validated
from lcg_core.problem.network import Network
from lcg_core.problem.spec import Index
from lcg_core.runtime.clock import Clock
from lcg_core.text.strict_json import parse_json
from lcg_core.verifiers.plan import Objective, PlanClaim, judge_plan
from lcg_core.verifiers.proof import proof_fault
from lcg_core.verifiers.scheme import acyclic_bound_fault, coloring_fault, decoding_fault, membership_fault

Ratio = Annotated[str, Field(pattern=r"^[0-9]{1,9}(/[1-9][0-9]{0,8})?$")]
Weight = Annotated[int, Field(strict=True, gt=-(2**53), lt=2**53)]
ProofStep = tuple[Literal["decode", "merge", "subset"], Weight, Index | list[Index], list[Index]]

# A proof of this size is checked in a fraction of a second. The proofs that LCG finds are smaller.
MOST_PROOF_STEPS = 10_000
MOST_PROOF_ENTRIES = 500_000  # Messages, added up over the sets of all steps
MOST_UNPROVED_MESSAGES = 12  # The first release stored Shannon bounds on up to so many, and no proofs.


class _Proof(BaseModel):
    proof: list[ProofStep]


class BoundClaim(BaseModel):
    dof: Ratio
    kind: Literal["acyclic", "shannon"]
    messages: list[Index]
    proof: SkipValidation[list[ProofStep] | None] = Field(  # `_steps` validates it, once its size is known.
        None, description=f"At most {MOST_PROOF_STEPS:,} steps, whose sets list {MOST_PROOF_ENTRIES:,} messages in all."
    )


class Claim(BaseModel):
    """A claim is a result to check. It needs `precoders`, other fields must be true, and unknown keys are ignored."""

    format: Literal[1] = 1
    status: Literal["solved", "not_found", "infeasible", "error"] = "solved"
    precoders: list[list[list[Index]]] | None = None
    scheme: SchemeName | None = None
    dof: Ratio | None = None
    streams: int | None = None
    dimensions: int | None = None
    antennas: int = Field(1, strict=True, ge=1, le=MAX_ANTENNAS)
    colors: list[list[Index]] | None = None
    bound: BoundClaim | None = None
    optimal: bool | None = None
    broadcast_rate: Ratio | None = None


class Verification(BaseModel):
    """A verification says whether a result is valid, and is true in a condition if so."""

    valid: bool
    dof: str | None = None
    fault: str | None = Field(None, description="The first thing wrong, such as the receiver that fails.")

    def __bool__(self) -> bool:
        return self.valid


class PlanVerification(Verification):
    """A plan has no DoF. Its verification has the value that its blocks really give."""

    objective: Objective
    value: float | None


def verify(network: Any, result: Result | BaseModel | Mapping[str, Any], time_limit: float = math.inf) -> Verification:
    """Check a result's scheme and bound exactly, or a plan's rates, on anything that `solve` or `plan` takes."""
    claim = as_claim(result.to_dict() if hasattr(result, "to_dict") else result)
    if isinstance(claim, PlanClaim):
        return check_plan(as_gains(network), claim, time_limit)
    return check_claim(as_document(network), claim, time_limit)


def as_claim(fields: Any) -> Claim | PlanClaim:
    """Validate a result, or a plan, which is known by its `blocks`."""
    return (
        validated(PlanClaim, fields) if isinstance(fields, Mapping) and "blocks" in fields else validated(Claim, fields)
    )


def check_plan(gains: Gains, claim: PlanClaim, time_limit: float = math.inf) -> PlanVerification:
    objective, value, fault = judge_plan(gains, claim, time_limit)
    return PlanVerification(valid=not fault, fault=fault, objective=objective, value=value)


def explain(network: Any, result: Result | Mapping[str, Any]) -> Explanation:
    """Check a result's bound, and return its proof as numbered inequalities, in the network's labels."""
    claim = validated(Claim, result.to_dict() if isinstance(result, Result) else result)
    return explain_claim(as_document(network), claim)


def explain_claim(document: Document, claim: Claim) -> Explanation:
    if claim.bound is None:
        raise InputError("the result has no 'bound' to explain", "bound")
    if fault := _bound_fault(document.network, claim.bound, claim.antennas, Clock(math.inf)):
        raise InputError(f"the bound cannot be explained: {fault}", "bound")
    bound = Bound.from_dict(dict(claim.bound) | {"proof": _steps(claim.bound)})
    return Explanation(document.network, bound, document.labels, claim.antennas)


def read_claims(path: Path) -> list[tuple[str, Claim | PlanClaim]]:
    """Read each result or plan in a JSON or JSONL file, with its place."""
    claims = []
    for stored in read_entries(path):
        with located(stored.place):
            claims.append((stored.place, as_claim(parse_json(stored.json))))
    return claims


def check_claim(document: Document, claim: Claim, time_limit: float = math.inf) -> Verification:
    if claim.bound:
        _refuse_large_proof(claim.bound.proof)
    if claim.precoders is None:
        if claim.status == "solved":
            raise InputError("the result has no 'precoders'")
        return Verification(valid=False, fault=f"there is no scheme: the status is {claim.status}")
    network, clock = document.network, Clock(time_limit)
    if isinstance(stated := document.fields.get("antennas"), int) and claim.antennas > stated:
        return Verification(valid=False, fault=f"it needs {claim.antennas} antennas, and the network has {stated}")
    if fault := decoding_fault(network, claim.precoders, _receivers(network, clock), claim.antennas):
        return Verification(valid=False, fault=fault)
    dof = Fraction(len(claim.precoders[0]), len(claim.precoders[0][0]))
    fault = _description_fault(network, claim, dof) or _optimality_fault(claim, dof)
    if claim.bound and not fault:
        fault = _bound_fault(network, claim.bound, claim.antennas, clock)
    return Verification(valid=not fault, dof=str(dof), fault=fault)


def _receivers(network: Network, clock: Clock) -> Iterator[int]:
    for v in range(network.messages):
        if not clock.remaining:
            raise TooLargeError(f"the scheme could not be checked within {clock.limit:g} s", "precoders")
        yield v


def _description_fault(network: Network, claim: Claim, dof: Fraction) -> str | None:
    precoders = np.array(claim.precoders)
    actual = {"streams": precoders.shape[1], "dimensions": precoders.shape[2], "dof": dof, "broadcast_rate": 1 / dof}
    for key, value in actual.items():
        if (stated := getattr(claim, key)) is not None and Fraction(stated) != value:
            return f"'{key}' is {stated}, and the precoders have {value}"
    if claim.scheme in ("tdma", "osia", "ssia") and precoders.shape[1] > 1:
        return f"{claim.scheme} has one stream, and the precoders have {precoders.shape[1]}"
    colors: Any = claim.colors
    if colors is None and claim.scheme in ("tdma", "osia", "ovia"):
        colors = Scheme.one_to_one(precoders).colors
    return (
        None if colors is None else coloring_fault(network, precoders, colors, claim.scheme == "tdma", claim.antennas)
    )


def _optimality_fault(claim: Claim, dof: Fraction) -> str | None:
    if (bound := claim.bound) is None:
        return "'optimal' is claimed without a bound" if claim.optimal else None
    if claim.optimal is not None and claim.optimal != (dof == Fraction(bound.dof)):
        return f"'optimal' is {str(claim.optimal).lower()}, with DoF {dof} and bound {bound.dof}"
    return None


def _bound_fault(network: Network, bound: BoundClaim, antennas: int, clock: Clock) -> str | None:
    if bound.kind == "acyclic":
        return acyclic_bound_fault(network, bound.messages, Fraction(bound.dof), antennas)
    if antennas > 1:
        return "a Shannon bound holds for one antenna only"
    if steps := _steps(bound):
        return proof_fault(network, bound.messages, steps, Fraction(bound.dof))
    return _programme_fault(network, bound, clock)


def _refuse_large_proof(steps: Any) -> None:
    if not isinstance(steps, list | tuple):
        return
    if len(steps) > MOST_PROOF_STEPS:
        raise TooLargeError(f"the proof has {len(steps):,} steps, and the limit is {MOST_PROOF_STEPS:,}", "bound.proof")
    parts = (part for step in steps if isinstance(step, list | tuple) for part in step[:4])
    if (entries := sum(len(part) for part in parts if isinstance(part, list | tuple))) > MOST_PROOF_ENTRIES:
        raise TooLargeError(
            f"the proof's sets list {entries:,} messages, and the limit is {MOST_PROOF_ENTRIES:,}", "bound.proof"
        )


def _steps(bound: BoundClaim) -> list[ProofStep]:
    """Return the steps of a bound's proof, if it has one, or raise an error that names one that is malformed."""
    steps = [] if bound.proof is None else validated(_Proof, {"proof": bound.proof}).proof
    for number, (rule, _, first, _) in enumerate(steps):
        if isinstance(first, int) != (rule == "decode"):
            wanted = "a message" if rule == "decode" else "a list of messages"
            raise InputError(f"proof[{number}]: a {rule} step has {wanted} after its weight", "bound.proof")
    return steps


def _programme_fault(network: Network, bound: BoundClaim, clock: Clock) -> str | None:
    """Check a Shannon bound that came without a proof, by finding one on its messages."""
    from lcg_solvers.bounds.tightening import shannon_bound

    if fault := membership_fault(network, bound.messages):
        return fault
    if len(bound.messages) > MOST_UNPROVED_MESSAGES:
        raise InputError(f"a Shannon bound without a proof can be checked on up to {MOST_UNPROVED_MESSAGES} messages")
    proved = shannon_bound(part := network.subnetwork(np.array(bound.messages)), Fraction(bound.dof), clock)
    if proved is None or proof_fault(part, proved.messages, proved.to_dict()["proof"], proved.dof):
        raise InputError(f"the Shannon bound could not be confirmed within {clock.limit:g} s")
    return f"the bound's messages prove {proved.dof}, not {bound.dof}" if Fraction(bound.dof) < proved.dof else None
