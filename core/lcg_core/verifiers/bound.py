"""Check a bound of any kind by the argument that it holds."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from lcg_core.problem.network import Network
from lcg_core.verifiers.proof import proof_fault
from lcg_core.verifiers.scheme import acyclic_bound_fault, star_bound_fault


def bound_fault(network: Network, bound: Mapping[str, Any], dof: Fraction, antennas: int) -> str | None:
    """Say why a bound's argument, as JSON spells it, does not prove `dof`, or return None."""
    messages = bound["messages"]
    if bound["kind"] == "acyclic":
        return acyclic_bound_fault(network, messages, dof, antennas)
    if bound["kind"] == "star":
        return star_bound_fault(network, messages, dof, antennas)
    if antennas > 1:
        return "a Shannon bound holds for one antenna only"
    return proof_fault(network, messages, bound["proof"], dof)
