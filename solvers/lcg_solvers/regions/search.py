"""Find a region from both sides. Start from the inequalities of the chains, and solve with each vertex as the weights.

Either a scheme reaches the vertex, or a proof cuts it off.
"""

from dataclasses import replace
from fractions import Fraction
from math import gcd, sqrt
from typing import NamedTuple

import numpy as np

from lcg_core.answers.bound import Bound
from lcg_core.answers.proof import totals
from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Network
from lcg_core.runtime.clock import Clock
from lcg_solvers.portfolio import Portfolio
from lcg_solvers.regions.polytope import Polytope, Vertex, lies_below
from lcg_solvers.state import Question, SearchState

MOST_MESSAGES = 8  # The vertices grow exponentially, and each takes a search.


class Inequality(NamedTuple):
    """The sum of `coefficients[v]` times the DoF of `v` is at most `limit`, as `bound` proves."""

    coefficients: list[int]
    limit: int
    bound: Bound


class Corner(NamedTuple):
    """A corner is a scheme for the network with certain weights."""

    network: Network
    scheme: Scheme

    @property
    def point(self) -> Vertex:
        return *(self.network.weight_of * self.scheme.streams).tolist(), self.scheme.dimensions


def find_region(network: Network, clock: Clock, seed: int) -> tuple[list[Inequality], list[Corner], bool]:
    """Return the inequalities, the corners, and whether the two meet."""
    polytope, size = Polytope(network.messages), network.messages
    known = {size + v: _inequality(network, Bound.acyclic(network, [v])) for v in range(size)}
    for chain in _longest_chains(network):
        inequality = _inequality(network, Bound.acyclic(network, chain))
        known[polytope.cut(*inequality[:2])] = inequality
    tried: dict[Vertex, Corner] = {}
    vertices = polytope.corners()
    while waiting := [vertex for vertex in vertices if vertex not in tried]:
        *numerators, denominator = vertex = waiting[0]
        state = SearchState(replace(network, weights=np.array(numerators) // gcd(*numerators)), Question())
        for _, _, bound in known.values():
            if bound.proof and totals(state.stated, bound.proof)[1]:
                state.tighten(replace(bound, dof=Fraction(*totals(state.stated, bound.proof))))
        # A vertex that stays open must leave time for the others.
        Portfolio(state, Clock(clock.remaining / sqrt(len(waiting)), clock.stop), seed).run(until_optimal=True)
        if state.bound.dof < Fraction(gcd(*numerators), denominator):
            inequality = _inequality(state.stated, state.bound)
            known[polytope.cut(*inequality[:2])], vertices = inequality, polytope.corners()
        elif state.best:
            tried[vertex] = Corner(state.stated, state.best.scheme)
    corners = [tried[vertex] for vertex in vertices]
    highest = [a for a in corners if not any(a is not b and lies_below(a.point, b.point) for b in corners)]
    exact = all(lies_below(vertex, tried[vertex].point) for vertex in vertices)
    return [known[number] for number in sorted(polytope.facets()) if number in known], highest, exact


def _inequality(network: Network, bound: Bound) -> Inequality:
    coefficients, steps = [0] * network.messages, bound.steps(network)
    for step in steps:
        if step.rule == "decode":
            coefficients[min(step.first)] += step.weight
    common = gcd(limit := totals(network, steps)[0], *coefficients)
    return Inequality([c // common for c in coefficients], limit // common, bound)


def _longest_chains(network: Network) -> list[list[int]]:
    """List the chains to which no message can be added. A set of messages is a word with a bit for each."""
    wanted, _, heard, _ = network.needs
    needs = [(v, int((1 << heard.row(k)).sum())) for k, v in enumerate(wanted.tolist())]
    chains: dict[int, list[int]] = {0: []}
    for members in range(2**network.messages):
        for v, hears in needs if members in chains else ():
            if members & ~hears == 0:
                chains.setdefault(members | 1 << v, [*chains[members], v])
    return [chain for a, chain in chains.items() if not any(a != b and a & b == a for b in chains)]
