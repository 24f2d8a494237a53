"""Check a scheme, a region or a plan from anywhere, and whatever its result claims."""

import math
import operator
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from lcg.requests.options import Options
from lcg.requests.question import question_of
from lcg.requests.reading import Document, Gains, as_document, as_gains, read_entries
from lcg.requests.request import stated_network
from lcg.results.claims import BoundClaim, Claim, InequalityClaim, RegionClaim, as_claim
from lcg.results.code import Code
from lcg.results.confirming import UNDECIDED, better_scheme_fault, programme_fault, time_sharing_fault
from lcg.results.explanation import Explanation
from lcg.results.result import Result
from lcg_core.answers.bound import Bound
from lcg_core.answers.scheme import Scheme
from lcg_core.errors import InputError, TooLargeError, located, validated
from lcg_core.problem.network import Ints, Network
from lcg_core.problem.terms import Objective
from lcg_core.runtime.clock import Clock
from lcg_core.text.strict_json import parse_json
from lcg_core.verifiers.plan import PlanClaim, judge_plan
from lcg_core.verifiers.proof import proof_fault
from lcg_core.verifiers.region import region_fault
from lcg_core.verifiers.scheme import acyclic_bound_fault, coloring_fault, decoding_fault, entry_fault
from lcg_solvers.regions.search import MOST_MESSAGES


class Verification(BaseModel):
    """A verification says whether a result is valid, and is true in a condition if so."""

    valid: bool
    dof: str | None = None
    fault: str | None = Field(None, description="The first thing wrong, such as the receiver that fails.")
    unchecked: list[str] = Field(
        [], exclude_if=operator.not_, description="Keys that LCG does not know, or could not decide in time."
    )

    def __bool__(self) -> bool:
        return self.valid


class PlanVerification(Verification):
    """A plan has no DoF. Its verification has the value that its blocks really give."""

    objective: Objective
    value: float | None
    unit: str = Field("bits per channel use", description="That of the value.")

    @property
    def summary(self) -> str:
        return (
            f"the plan keeps to its time and power, and its {self.objective} value is {self.value or 0:.4g} {self.unit}"
        )


def verify(network: Any, result: Result | BaseModel | Mapping[str, Any], time_limit: float = math.inf) -> Verification:
    """Check a result's scheme and bound, a region, or a plan's rates, on anything that `solve` or `plan` takes."""
    claim = as_claim(result.to_dict() if hasattr(result, "to_dict") else result)
    if isinstance(claim, PlanClaim):
        return check_plan(as_gains(network), claim, time_limit)
    if isinstance(claim, RegionClaim):
        return check_region(as_document(network), claim)
    return check_claim(as_document(network), claim, time_limit)


def check_plan(gains: Gains, claim: PlanClaim, time_limit: float = math.inf) -> PlanVerification:
    terms, value, fault = judge_plan(gains, claim, time_limit)
    unit = "times the traffic" if terms.objective == "min" and terms.traffic is not None else terms.unit
    return PlanVerification(valid=not fault, fault=fault, objective=terms.objective, value=value, unit=unit)


def explain(network: Any, result: Result | Mapping[str, Any]) -> Explanation:
    """Check a result's bound, and return its proof as numbered inequalities, in the network's labels."""
    claim = validated(Claim, result.to_dict() if isinstance(result, Result) else result)
    return explain_claim(as_document(network), claim)


def explain_claim(document: Document, claim: Claim) -> Explanation:
    if claim.bound is None:
        raise InputError("the result has no 'bound' to explain", "bound")
    network = stated_network(document, claim.weights, claim.field)
    if fault := _bound_fault(network, claim.bound, claim.antennas, Clock(math.inf)):
        raise InputError(f"the bound cannot be explained: {fault}", "bound")
    bound = Bound.from_dict(dict(claim.bound) | {"proof": claim.bound.steps()})
    return Explanation(network, bound, document.labels, claim.antennas)


def explain_inequality(document: Document, claim: InequalityClaim) -> Explanation:
    """Return the proof of one of a valid region's inequalities."""
    bound = Bound.from_dict(dict(claim.bound) | {"dof": 1, "proof": claim.bound.steps()})
    return Explanation(document.network, bound, document.labels, of_region=True)


def code(network: Any, result: Result | Mapping[str, Any]) -> Code:
    """Check a result's scheme, and return it as an index code, to print or to carry bytes."""
    return code_of(as_document(network), validated(Claim, result.to_dict() if isinstance(result, Result) else result))


def code_of(document: Document, claim: Claim) -> Code:
    if claim.antennas > 1:
        raise InputError("a scheme for several antennas is no index code", "antennas")
    if not (checked := check_claim(document, claim.scheme_alone())):
        raise InputError(f"the scheme is invalid on this network: {checked.fault}", "precoders")
    vectors = np.array([vector for own in claim.precoders or () for vector in own])
    return Code(stated_network(document, claim.weights, claim.field), vectors, document.labels)


def read_claims(path: Path) -> list[tuple[str, Claim | PlanClaim | RegionClaim]]:
    """Read each result, region or plan in a JSON or JSONL file, with its place."""
    claims = []
    for stored in read_entries(path):
        with located(stored.place):
            claims.append((stored.place, as_claim(parse_json(stored.json))))
    return claims


def check_region(document: Document, claim: RegionClaim) -> Verification:
    network = stated_network(document, field=claim.field)
    if network.messages > MOST_MESSAGES:
        raise TooLargeError(f"a region is checked for up to {MOST_MESSAGES} messages", "messages")
    inequalities = [dict(one) | {"bound": dict(one.bound) | {"proof": one.bound.steps()}} for one in claim.inequalities]
    fault = _naming_fault(network, claim) or region_fault(
        network, inequalities, [dict(corner) for corner in claim.corners], claim.exact
    )
    return Verification(valid=not fault, fault=fault, unchecked=claim.unknown_keys)


def check_claim(document: Document, claim: Claim, time_limit: float = math.inf) -> Verification:
    if claim.bound:
        claim.bound.steps()
    if claim.precoders is None and claim.status == "solved":
        raise InputError("the result has no 'precoders'")
    if claim.precoders is None or claim.status != "solved":
        return Verification(valid=False, fault=f"there is no scheme: the status is {claim.status}")
    network, clock = stated_network(document, claim.weights, claim.field), Clock(time_limit)
    if isinstance(sent := _by_weight(network, claim.precoders), str):
        return Verification(valid=False, fault=sent)
    if fault := _setting_fault(document, network, claim) or entry_fault(network, sent):
        return Verification(valid=False, fault=fault)
    if fault := decoding_fault(network, sent, _needs(network, clock), claim.antennas):
        return Verification(valid=False, fault=fault)
    dof, unchecked = Fraction(*sent.shape[1:]), claim.unknown_keys
    fault = _description_fault(network, claim, sent) or _optimality_fault(claim, dof)
    if claim.bound and not fault:
        fault = _bound_fault(network, claim.bound, claim.antennas, clock)
    for key, check in (("orthogonal", _orthogonal_fault), ("best_of_kind", _best_of_kind_fault)):
        if getattr(claim, key) and not fault and (fault := check(document, network, claim, sent, clock)) == UNDECIDED:
            fault, unchecked = None, [*unchecked, key]
    return Verification(valid=not fault, dof=str(dof), fault=fault, unchecked=unchecked)


def _by_weight(network: Network, lists: list[Any]) -> Ints | str:
    """Turn a list for each message into an array with a row for each unit of weight, or say why they do not fit."""
    if len(lists) != network.messages:
        return f"there are precoders for {len(lists)} messages, and the network has {network.messages}"
    counts, weights = np.array([len(own) for own in lists]), network.weight_of
    if not (streams := counts.sum() // weights.sum()) or (counts != weights * streams).any():
        share = "the same number of" if network.weights is None else "their weight times one number of"
        return f"the messages do not all have {share} vectors"
    try:
        values = np.array([value for own in lists for value in own], np.int64)
    except ValueError:
        return "the vectors do not all have the same length"
    return values.reshape(weights.sum(), streams, *values.shape[1:])


def _setting_fault(document: Document, network: Network, claim: Claim) -> str | None:
    if isinstance(stated := document.fields.get("antennas"), int) and claim.antennas > stated:
        return f"it needs {claim.antennas} antennas, and the network has {stated}"
    if claim.antennas > 1 and network.field:
        return "a scheme over a finite field has one antenna"
    return _repeated_fault("weights", claim.weights, network.weight_of.tolist()) or _naming_fault(network, claim)


def _naming_fault(network: Network, claim: Claim | RegionClaim) -> str | None:
    if claim.labels is not None and len(claim.labels) != network.messages:
        return f"there are {len(claim.labels)} labels for {network.messages} messages"
    return _repeated_fault("field", claim.field, network.field)


def _repeated_fault(key: str, claimed: Any, stated: Any) -> str | None:
    return None if claimed in (None, stated) else f"{key!r} is {claimed!s:.40}, and the network has {stated!s:.40}"


def _needs(network: Network, clock: Clock) -> Iterator[int]:
    for need in range(len(network.needs.wanted)):
        if not clock.remaining:
            raise TooLargeError(f"the scheme could not be checked within {clock.limit:g} s", "precoders")
        yield need


def _description_fault(network: Network, claim: Claim, sent: Ints) -> str | None:
    _, streams, dimensions = sent.shape
    dof = Fraction(streams, dimensions)
    actual = {"streams": streams, "dimensions": dimensions, "dof": dof, "broadcast_rate": 1 / dof}
    for key, value in actual.items():
        if (stated := getattr(claim, key)) is not None and Fraction(stated) != value:
            return f"'{key}' is {stated}, and the precoders have {value}"
    if claim.scheme in ("tdma", "osia", "ssia") and streams > 1:
        return f"{claim.scheme} has one stream, and the precoders have {streams}"
    if claim.colors is None and claim.scheme not in ("tdma", "osia", "ovia"):
        return None
    colors: Any = Scheme.one_to_one(sent).colors if claim.colors is None else _by_weight(network, claim.colors)
    if isinstance(colors, str):
        return "there is not one colour for each message and stream"
    return coloring_fault(network, sent, colors, claim.scheme == "tdma", claim.antennas)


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
    if steps := bound.steps():
        return proof_fault(network, bound.messages, steps, Fraction(bound.dof))
    return programme_fault(network, bound.messages, Fraction(bound.dof), clock)


def _orthogonal_fault(_: Document, network: Network, claim: Claim, sent: Ints, clock: Clock) -> str | None:
    """A scheme that sends each stream in one slot is its own witness."""
    claimed = Fraction(claim.orthogonal or 0)
    if 0 < claimed <= Fraction(*sent.shape[1:]) and (np.count_nonzero(sent, axis=2) == 1).all():
        return None
    return time_sharing_fault(network, claimed, claim.antennas, clock)


def _best_of_kind_fault(document: Document, network: Network, claim: Claim, sent: Ints, clock: Clock) -> str | None:
    """The kind is that of the request's options, or of those that the result repeats, or else the scheme's own."""
    _, streams, dimensions = sent.shape
    if dimensions == 1 or (claim.bound and Fraction(claim.bound.dof) == Fraction(streams, dimensions)):
        return None
    asked = dict(claim.within or {"scheme": "best" if document.fields.get("streams") else claim.scheme or "best"})
    asked |= {key: document.fields[key] for key in ("scheme", "colors") if document.fields.get(key)}
    question = question_of(validated(Options, asked))
    return better_scheme_fault(
        network, replace(question, streams=streams, dimensions=dimensions - 1, antennas=claim.antennas), clock
    )
