"""Check the proof of a Shannon bound in one pass, in integers. This shares no code with what finds or shows proofs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from lcg_core.problem.network import Network
from lcg_core.verifiers.scheme import claimed_bound_fault, membership_fault


def proof_fault(network: Network, messages: Sequence[int], steps: Iterable[Sequence[Any]], dof: Fraction) -> str | None:
    """Say what is wrong with the proof that no scheme beats `dof`, or return None. `steps` are as JSON spells them."""
    if fault := membership_fault(network, messages):
        return fault
    if isinstance(proved := inequality(network, messages, steps), str):
        return proved
    decoded, limit = proved
    weight = sum(times * network.weight([v]) for v, times in decoded.items())
    return claimed_bound_fault(network, dof, limit, weight, "proof's steps")


def inequality(
    network: Network, messages: Sequence[int], steps: Iterable[Sequence[Any]]
) -> tuple[Counter[int], int] | str:
    """Return (c, k), where the steps prove that Σ c[v] · (the DoF of v) ≤ k, or else their fault."""
    listed, needs, decoded = frozenset(messages), network.needs, Counter[int]()
    heard = cache(lambda need: frozenset(needs.heard.row(need).tolist()))
    coefficient: defaultdict[frozenset[int], int] = defaultdict(int)
    for number, (rule, weight, first, second, *receiver) in enumerate(steps, 1):
        a, b = frozenset([first] if rule == "decode" else first), frozenset(second)
        if weight <= 0:
            return f"step {number} of the proof has weight {weight}, and a weight must be positive"
        if unlisted := (a | b) - listed:
            return f"step {number} of the proof names message {min(unlisted)}, which the bound does not list"
        if rule != "merge" and not a <= b:
            return f"step {number} of the proof is no {rule} step: message {min(a - b)} is not in its last set"
        coefficient[b] += weight
        if rule == "decode":
            if (need := needs.at(first, receiver[0] if receiver else None)) is None:
                return f"step {number} of the proof names receiver {receiver[0]}, which does not want message {first}"
            coefficient[b & heard(need)] -= weight
            decoded[first] += weight
        elif rule == "subset":
            coefficient[a] -= weight
        else:
            coefficient[a] += weight
            coefficient[a | b] -= weight
            coefficient[a & b] -= weight
    if not decoded:
        return "the proof has no decode step, so it bounds nothing"
    return decoded, sum(c for members, c in coefficient.items() if members and c > 0)
