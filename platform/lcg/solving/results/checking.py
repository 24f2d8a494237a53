"""Check a scheme, a region or a plan from anywhere, and whatever its result claims."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from lcg.solving.question import KINDS, question_of
from lcg.solving.results.claims import BoundClaim, Claim, InequalityClaim, RegionClaim, as_claim
from lcg.solving.results.code import Code
from lcg.solving.results.confirming import best_time_sharing, exists, programme_fault
from lcg.solving.results.explanation import Explanation
from lcg.solving.results.plan_checking import check_plan
from lcg.solving.results.problem import StatedProblem
from lcg.solving.results.result import Result
from lcg.solving.results.summary import limits_in_words
from lcg.solving.results.verdict import Verification
from lcg_core.answers.bound import Bound
from lcg_core.answers.plan import PlanClaim
from lcg_core.answers.scheme import Scheme
from lcg_core.errors import InputError, TooLargeError, fields_of, located, validated
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.clock import Clock
from lcg_core.text.strict_json import parse_json
from lcg_core.verifiers.bound import bound_fault
from lcg_core.verifiers.region import region_fault
from lcg_core.verifiers.scheme import coloring_fault, decoding_fault, entry_fault
from lcg_formats.reading import Document, ReadOptions, as_document, as_gains, read_entries
from lcg_solvers.regions.search import MOST_MESSAGES


def verify(
    network: Any, result: Result | BaseModel | Mapping[str, Any], time_limit: float = math.inf, **options: Any
) -> Verification:
    """Check a result, a region or a plan, on anything that `solve` or `plan` takes.

    `options` state the problem, as they do there: `antennas=2`, or `traffic=20, noise_dbm=-94`.
    """
    claim = as_claim(fields_of(result))
    if isinstance(claim, PlanClaim):
        reading = {key: options.pop(key) for key in ReadOptions.model_fields if key in options}
        return check_plan(as_gains(network, **reading), claim, time_limit, options)
    if isinstance(claim, RegionClaim):
        return check_region(as_document(network), claim, options)
    return check_claim(as_document(network), claim, time_limit, options)


def explain(network: Any, result: Result | Mapping[str, Any]) -> Explanation:
    """Check a result's bound, and return its proof as numbered inequalities, in the network's labels."""
    return explain_claim(as_document(network), validated(Claim, fields_of(result)))


def explain_claim(document: Document, claim: Claim, given: Mapping[str, Any] = {}) -> Explanation:
    if claim.bound is None:
        raise InputError("the result has no 'bound' to explain", "bound")
    problem = StatedProblem.of(document, claim, given)
    if fault := problem.disagreement or _bound_fault(problem, claim.bound, Clock(math.inf)):
        raise InputError(f"the bound cannot be explained: {fault}", "bound")
    bound = Bound.from_dict(dict(claim.bound) | {"proof": claim.bound.steps()})
    return Explanation(problem.network, bound, document.labels, problem.options.antennas)


def explain_inequality(document: Document, claim: InequalityClaim) -> Explanation:
    """Return the proof of one of a valid region's inequalities."""
    bound = Bound.from_dict(dict(claim.bound) | {"dof": 1, "proof": claim.bound.steps()})
    return Explanation(document.network, bound, document.labels, of_region=True)


def code(network: Any, result: Result | Mapping[str, Any]) -> Code:
    """Check a result's scheme, and return it as an index code, to print or to carry bytes."""
    return code_of(as_document(network), validated(Claim, fields_of(result)))


def code_of(document: Document, claim: Claim) -> Code:
    if (problem := checked_scheme(document, claim)).options.antennas > 1:
        raise InputError("a scheme for several antennas is no index code", "antennas")
    vectors = np.array([vector for own in claim.precoders or () for vector in own])
    return Code(problem.network, vectors, document.labels)


def checked_scheme(document: Document, claim: Claim) -> StatedProblem:
    """Return the problem of a scheme that is about to be used, or refuse the scheme. Its other claims do not matter."""
    if claim.precoders is None:
        raise InputError(f"there is no scheme: the result has no 'precoders', and its status is {claim.status}")
    problem = StatedProblem.of(document, claim, {})
    if fault := problem.disagreement or _scheme_fault(problem, claim, Clock(math.inf)):
        raise InputError(f"the scheme is invalid on this network: {fault}", "precoders")
    return problem


def read_claims(path: Path) -> list[tuple[str, Claim | PlanClaim | RegionClaim]]:
    """Read each result, region or plan in a JSON or JSONL file, with its place."""
    claims = []
    for stored in read_entries(path):
        with located(stored.place):
            claims.append((stored.place, as_claim(parse_json(stored.json))))
    return claims


def check_region(document: Document, claim: RegionClaim, given: Mapping[str, Any] = {}) -> Verification:
    problem = StatedProblem.of(document, claim, given)
    problem = replace(problem, network=replace(problem.network, weights=None))
    if problem.network.messages > MOST_MESSAGES:
        raise TooLargeError(f"a region is checked for up to {MOST_MESSAGES} messages", "messages")
    inequalities = [dict(one) | {"bound": dict(one.bound) | {"proof": one.bound.steps()}} for one in claim.inequalities]
    verdict = _opened(document, problem, claim)
    verdict.problem = verdict.problem.replace("equal rates", "any rates")
    verdict.confirmed = ["its inequalities hold", "its corners meet them" if claim.exact else "its corners decode"]
    corners = [dict(corner) for corner in claim.corners]
    return _closed(verdict, verdict.fault or region_fault(problem.network, inequalities, corners, claim.exact))


def check_claim(
    document: Document, claim: Claim, time_limit: float = math.inf, given: Mapping[str, Any] = {}
) -> Verification:
    if claim.bound:
        claim.bound.steps()
    if claim.precoders is None and claim.status == "solved":
        raise InputError("the result has no 'precoders'")
    problem, clock = StatedProblem.of(document, claim, given), Clock(time_limit)
    verdict = _opened(document, problem, claim)
    checks = [_check_scheme, _check_bound, _check_best_of_kind, _check_orthogonal]
    if claim.status != "solved":
        checks = [_check_infeasible, _check_bound, _check_orthogonal]
    fault = verdict.fault
    for check in checks:
        fault = fault or check(problem, claim, verdict, clock)
    return _closed(verdict, fault)


def _opened(document: Document, problem: StatedProblem, claim: Claim | RegionClaim) -> Verification:
    """Begin a verdict with what the answer says of its problem."""
    verdict = Verification(valid=False, fault=problem.disagreement, problem=str(problem), unchecked=claim.unknown_keys)
    if claim.labels is not None and len(claim.labels) != problem.network.messages:
        verdict.fault = f"there are {len(claim.labels)} labels for {problem.network.messages} messages"
    elif claim.labels and document.labels and tuple(claim.labels) != document.labels:
        verdict.unchecked.append("labels")
        verdict.remarks.append("the labels are not the network's, so the messages were matched by their order")
    return verdict


def _closed(verdict: Verification, fault: str | None) -> Verification:
    if fault:
        return Verification(valid=False, dof=verdict.dof, fault=fault, problem=verdict.problem)
    return verdict.model_copy(update={"valid": True})


# Each of the checks below returns a fault, or else adds to the verdict what it confirmed or left open.


def _check_scheme(problem: StatedProblem, claim: Claim, verdict: Verification, clock: Clock) -> str | None:
    if fault := _scheme_fault(problem, claim, clock):
        return fault
    verdict.dof = str(Fraction(*_size(problem.network, claim)))
    unit = "" if problem.network.weights is None else " for each unit of weight"
    verdict.confirmed.append(f"every receiver decodes at DoF {verdict.dof}{unit}")
    return None


def _check_infeasible(problem: StatedProblem, claim: Claim, verdict: Verification, clock: Clock) -> str | None:
    if claim.status != "infeasible":
        return f"there is no scheme: the status is {claim.status}"
    described = ("precoders", "colors", "scheme", "dof", "streams", "dimensions", "optimal", "best_of_kind")
    if stated := [key for key in (*described, "broadcast_rate") if getattr(claim, key)]:
        return f"the status is infeasible, and yet the result has '{stated[0]}'"
    question, wanted = question_of(problem.options), limits_in_words(problem.options.model_dump())
    if not (question.colors or question.dimensions):
        verdict.unchecked.append("status")
        verdict.remarks.append("to check that, state the target that was missed with --dimensions or --colors")
        return None if claim.bound else "the status is infeasible, and neither a target nor a bound is stated"
    if found := exists(problem.network, question, clock):
        return f"the status is infeasible, and there is a {wanted}"
    if found is None:
        verdict.unchecked.append("status")
    verdict.confirmed.append(f"no {wanted} turned up" if found is None else f"there is no {wanted}")
    return None


def _check_bound(problem: StatedProblem, claim: Claim, verdict: Verification, clock: Clock) -> str | None:
    if (bound := claim.bound) is None:
        return "'optimal' is claimed without a bound" if claim.optimal else None
    if verdict.dof and claim.optimal not in (None, Fraction(verdict.dof) == Fraction(bound.dof)):
        return f"'optimal' is {str(claim.optimal).lower()}, with DoF {verdict.dof} and bound {bound.dof}"
    verdict.confirmed.append(f"the bound {bound.dof} holds")
    return _bound_fault(problem, bound, clock)


def _check_best_of_kind(problem: StatedProblem, claim: Claim, verdict: Verification, clock: Clock) -> str | None:
    """The kind is that of the options, or else the scheme's own. The streams are always the scheme's own."""
    streams, dimensions = _size(problem.network, claim)
    if not claim.best_of_kind or (claim.bound and Fraction(claim.bound.dof) == Fraction(streams, dimensions)):
        return None
    options = problem.options
    if not (options.model_fields_set & {"scheme", "streams", "colors"}):
        options = options.model_copy(update={"scheme": claim.scheme or "best"})
    better = replace(question_of(options), streams=streams, dimensions=dimensions - 1)
    if found := dimensions > 1 and exists(problem.network, better, clock):
        return f"'best_of_kind' is claimed, and {better.dimensions} dimensions are enough"
    if found is None:
        verdict.unchecked.append("best_of_kind")
    else:
        kind = limits_in_words({"scheme": options.scheme, "streams": streams, "colors": options.colors})
        verdict.confirmed.append(f"no {kind} is better")
    return None


def _check_orthogonal(problem: StatedProblem, claim: Claim, verdict: Verification, clock: Clock) -> str | None:
    if claim.orthogonal is None:
        return "'orthogonal_optimal' is claimed without 'orthogonal'" if claim.orthogonal_optimal else None
    claimed = Fraction(claim.orthogonal)
    reached, most = best_time_sharing(problem.network, problem.options.antennas, claimed, clock)
    if verdict.dof and all(sum(map(bool, vector)) == 1 for own in claim.precoders or () for vector in own):
        reached = max(reached, Fraction(verdict.dof))  # The scheme is time sharing itself.
    if claim.bound:
        most = min(most, Fraction(claim.bound.dof))
    if claimed > most:
        return f"'orthogonal' is {claimed}, and no time sharing has more than {most}"
    if claimed < reached and claim.orthogonal_optimal:
        return f"'orthogonal' is {claimed} and is said to be the best, and time sharing reaches {reached}"
    if claimed != reached:
        verdict.unchecked.append("orthogonal")
    if claimed < reached:
        verdict.remarks.append(f"time sharing reaches {reached}, so {claimed} is no measure of a gain")
    if claim.orthogonal_optimal and claimed < most:
        verdict.unchecked.append("orthogonal_optimal")
    return None


def _scheme_fault(problem: StatedProblem, claim: Claim, clock: Clock) -> str | None:
    network, antennas = problem.network, problem.options.antennas
    if isinstance(sent := _by_weight(network, claim.precoders or []), str):
        return sent
    return (
        entry_fault(network, sent)
        or decoding_fault(network, sent, _needs(network, clock), antennas)
        or _size_fault(problem, claim, sent)
        or _kind_fault(problem, claim, sent)
    )


def _size(network: Network, claim: Claim) -> tuple[int, int]:
    """Return the streams and the dimensions of precoders that fit the network."""
    vectors = [vector for own in claim.precoders or () for vector in own]
    return len(vectors) // int(network.weight_of.sum()), len(vectors[0])


def _by_weight(network: Network, lists: list[Any]) -> Ints | str:
    """Turn a list for each message into an array with a row for each unit of weight, or say why they do not fit."""
    if len(lists) != network.messages:
        return f"there are precoders for {len(lists)} messages, and the network has {network.messages}"
    counts, weights = np.array([len(own) for own in lists]), network.weight_of
    if not (streams := counts.sum() // weights.sum()) or (counts != weights * streams).any():
        share = "the same number of" if network.weights is None else "their weight times one number of"
        return f"the messages do not all have {share} vectors. If the scheme is for other weights, pass --weights"
    try:
        values = np.array([value for own in lists for value in own], np.int64)
    except ValueError:
        return "the vectors do not all have the same length"
    return values.reshape(weights.sum(), streams, *values.shape[1:])


def _needs(network: Network, clock: Clock) -> Iterator[int]:
    for need in range(len(network.wants.wanted)):
        if not clock.remaining:
            raise TooLargeError(f"the scheme could not be checked within {clock.limit:g} s", "precoders")
        yield need


def _size_fault(problem: StatedProblem, claim: Claim, sent: Ints) -> str | None:
    (_, streams, dimensions), asked = sent.shape, problem.options
    dof = Fraction(streams, dimensions)
    actual = {"streams": streams, "dimensions": dimensions, "dof": dof, "broadcast_rate": 1 / dof}
    for key, value in actual.items():
        if (stated := getattr(claim, key)) is not None and Fraction(stated) != value:
            return f"'{key}' is {stated}, and the precoders have {value}"
    if asked.streams not in (None, streams):
        return f"the problem has streams {asked.streams}, and the precoders have {streams}: see --streams"
    if asked.dimensions and dimensions > asked.dimensions:
        return (
            f"the problem allows {asked.dimensions} dimensions, and the precoders have {dimensions}: see --dimensions"
        )
    return None


def _kind_fault(problem: StatedProblem, claim: Claim, sent: Ints) -> str | None:
    """The scheme has to be of the kind that it names, and of the kind that was asked for."""
    network, asked, streams = problem.network, problem.options, sent.shape[1]
    kinds = {claim.scheme or "best", asked.scheme}
    if streams > 1 and (scalar := kinds & {"tdma", "osia", "ssia"}):
        return f"{min(scalar)} has one stream, and the precoders have {streams}"
    if claim.colors is None and not kinds & KINDS.keys() and not asked.colors:
        return None
    colors: Any = Scheme.one_to_one(sent).colors if claim.colors is None else _by_weight(network, claim.colors)
    if isinstance(colors, str):
        return "there is not one colour for each message and stream"
    if asked.colors and (used := len(np.unique(colors))) > asked.colors:
        return f"the problem allows {asked.colors} colours, and the scheme has {used}: see --colors"
    return coloring_fault(network, sent, colors, "tdma" in kinds, asked.antennas)


def _bound_fault(problem: StatedProblem, bound: BoundClaim, clock: Clock) -> str | None:
    antennas, steps = problem.options.antennas, bound.steps()
    if bound.kind == "shannon" and antennas == 1 and not steps:
        return programme_fault(problem.network, bound.messages, Fraction(bound.dof), clock)
    return bound_fault(problem.network, dict(bound) | {"proof": steps}, Fraction(bound.dof), antennas)
