"""Build schemes that a rotation of the messages carries into themselves, where the network has such a symmetry.

The messages are first put in a ring, if they can be, in which what a receiver hears depends only on the offset. Then
one receiver stands for all, and two kinds of scheme are quick to find:

- The n rotations of one colour I give each message |I| colours. For receivers that hold their neighbours on each side,
  this is the scheme of Maleki, Cadambe and Jafar (arXiv:1205.1483).
- A cyclic code gives message i the coefficients of xⁱ modulo a divisor of xⁿ − 1 or xⁿ + 1.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from math import prod

import numpy as np

from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Ints, Network
from lcg_core.verifiers.scheme import decoding_fault
from lcg_solvers.constructions.fractional import MOVES_PER_MESSAGE, WORK_PER_MOVE, best_color
from lcg_solvers.context import Context, Steps
from lcg_solvers.state import Kind, Target

PRIME = 1_000_003  # Counts of walks are kept modulo this, so that a product of two matrices fits 64 bits.
MOST_PLACEMENTS = 5000  # Counts of walks leave few wrong turns, so a search for the ring that needs more is given up.
ANNEALING_RUNS = 30  # Each run starts from the best ratio so far, and a few usually reach the best there is.
MOST_DIVISORS = 256  # xⁿ − 1 has two to the power of its factors, which for n = 60 is 4,096.
WORK_PER_DIVISOR = 500_000  # This is the nominal cost of building one code and checking one receiver.


def cyclic_schemes(context: Context) -> Steps:
    """Offer the best schemes of both kinds that turn up, if the network is a ring."""
    state, network, rng = context.state, context.reduction.network, context.rng
    if (order := ring_order(network)) is None:
        return
    ring, place, size = network.subnetwork(order), np.argsort(order), network.messages
    seen_by, ones, dof = ring.needs.touched, np.ones(size), 0.0
    for _ in range(ANNEALING_RUNS):
        color, value = best_color(ring.neighbors, seen_by, ones, dof * ones, MOVES_PER_MESSAGE * size, rng)
        if value > 1 / size**2:  # Two different ratios of counts up to n differ by more.
            scheme = Scheme.aligned(network, (place[:, None] - np.flatnonzero(color)) % size)
            context.offer_built(scheme, Kind.ONE_TO_ONE)
            dof = float(scheme.dof)
        yield MOVES_PER_MESSAGE * size * WORK_PER_MOVE
    for divisor in _divisors(size) if state.question.kind == Kind.SUBSPACE else ():
        target = Target(Kind.SUBSPACE, 1, len(divisor) - 1)
        if target.dof <= state.bound.dof and state.beaten_by(target):
            if decoding_fault(ring, precoders := _powers(divisor, size)[:, None], [0]) is None:
                context.offer_built(Scheme(precoders[place]), Kind.SUBSPACE)
            yield WORK_PER_DIVISOR


def ring_order(network: Network) -> Ints | None:
    """Order the messages so that moving each to the next place keeps every arc, or return None if no order is found."""
    size = network.messages
    if size < 3 or np.ptp(network.heard.degrees()) or np.ptp(network.hearers.degrees()):
        return None
    arcs = np.zeros((size, size), np.int64)
    arcs[network.arcs[:, 0], network.arcs[:, 1]] = 1
    walks = arcs + 3 * arcs.T + 7 * np.eye(size, dtype=np.int64)
    for _ in range(size.bit_length()):
        walks = (walks @ walks + walks * walks) % PRIME
    relation = 4 * walks + 2 * arcs + arcs.T  # A symmetry keeps this for each pair.
    waiting = [[0, v] for v in range(size - 1, 0, -1)]
    for _ in range(MOST_PLACEMENTS):
        if not waiting:
            break
        order = waiting.pop()
        # The next message must be to each earlier one as the last was to the one before that.
        follows = (relation[order[1:]] == relation[order[:-1], order[-1], None]).all(axis=0)
        if len(order) == size and follows[0]:
            return np.array(order)
        follows[order] = False
        waiting += [[*order, v] for v in np.flatnonzero(follows).tolist()]
    return None


def _divisors(size: int) -> Iterator[Ints]:
    """Yield the coefficients of divisors of xⁿ − 1 and xⁿ + 1 over the integers, from the constant term up."""
    from flint import fmpz_poly

    for constant in (-1, 1):
        factors = [factor for factor, _ in fmpz_poly([constant, *[0] * (size - 1), 1]).factor()[1]]
        chosen = (some for count in range(1, len(factors) + 1) for some in combinations(factors, count))
        for some in islice(chosen, MOST_DIVISORS):
            yield np.array([int(c) for c in prod(some, start=fmpz_poly([1])).coeffs()])


def _powers(divisor: Ints, count: int) -> Ints:
    """Return the coefficients of x⁰, x¹, … modulo a polynomial whose highest coefficient is 1."""
    powers = np.zeros((count, len(divisor)), np.int64)
    powers[0, 0] = 1
    for i in range(1, count):
        powers[i, 1:] = powers[i - 1, :-1]
        powers[i] -= powers[i, -1] * divisor
    return powers[:, :-1]
