"""Check the proof of a Shannon bound in one pass, in integers. This shares no code with what finds or shows proofs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from lcg_core.problem.network import Network
from lcg_core.verifiers.scheme import membership_fault


def proof_fault(network: Network, messages: Sequence[int], steps: Iterable[Sequence[Any]], dof: Fraction) -> str | None:
    """Say what is wrong with the proof that no scheme beats `dof`, or return None. `steps` are as JSON spells them."""
    if fault := membership_fault(network, messages):
        return fault
    listed, heard = frozenset(messages), cache(lambda v: frozenset(network.heard.row(v).tolist()))
    coefficient: defaultdict[frozenset[int], int] = defaultdict(int)
    decoded = 0
    for number, (rule, weight, first, second) in enumerate(steps, 1):
        a, b = frozenset([first] if rule == "decode" else first), frozenset(second)
        if weight <= 0:
            return f"step {number} of the proof has weight {weight}, and a weight must be positive"
        if unlisted := (a | b) - listed:
            return f"step {number} of the proof names message {min(unlisted)}, which the bound does not list"
        if rule != "merge" and not a <= b:
            return f"step {number} of the proof is no {rule} step: message {min(a - b)} is not in its last set"
        coefficient[b] += weight
        if rule == "decode":
            coefficient[b & heard(first)] -= weight
            decoded += weight
        elif rule == "subset":
            coefficient[a] -= weight
        else:
            coefficient[a] += weight
            coefficient[a | b] -= weight
            coefficient[a & b] -= weight
    if not decoded:
        return "the proof has no decode step, so it bounds nothing"
    left = sum(c for members, c in coefficient.items() if members and c > 0)
    if left * dof.denominator > decoded * dof.numerator:
        return f"the proof's steps prove {Fraction(left, decoded)}, not {dof}"
    return None
