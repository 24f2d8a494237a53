"""Confirm by search the claims that come without a witness or a proof: those about other schemes than the given one.

Each function returns a fault in words, None for a true claim, or UNDECIDED.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.network import Network
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.scheme import decoding_fault, membership_fault
from lcg_solvers.bounds.shannon import MOST_MESSAGES, shannon_bound
from lcg_solvers.portfolio import Portfolio
from lcg_solvers.state import Kind, Question, SearchState

UNDECIDED = "undecided"
SEARCH_SECONDS = 10
MOST_SPLIT_ARCS = 3_000_000  # Past this, splitting for streams alone takes seconds.


def time_sharing_fault(network: Network, dof: Fraction, antennas: int, clock: Clock) -> str | None:
    """Look for time sharing that gives each message b of K slots, for the three least b that give this DoF."""
    for times in (1, 2, 3) if 0 < dof <= 1 else ():
        streams, slots = dof.numerator * times, dof.denominator * times
        question = Question(Kind.ONE_TO_ONE if streams > 1 else Kind.ORTHOGONAL, streams, slots, slots, antennas)
        if (exists := _exists(replace(network, field=None), question, clock)) is not False:
            return None if exists else UNDECIDED
    return f"'orthogonal' is {dof}, and no time sharing has that DoF"


def better_scheme_fault(network: Network, better: Question, clock: Clock) -> str | None:
    """Check that no scheme answers the question for a `better` one."""
    if (exists := _exists(network, better, clock)) is None:
        return UNDECIDED
    return f"'best_of_kind' is claimed, and {better.dimensions} dimensions are enough" if exists else None


def programme_fault(network: Network, messages: list[int], dof: Fraction, clock: Clock) -> str | None:
    """Check a Shannon bound that came without a proof, by the whole programme of its messages."""
    if fault := membership_fault(network, messages):
        return fault
    if len(messages) > MOST_MESSAGES:
        raise InputError(f"a Shannon bound without a proof can be checked on up to {MOST_MESSAGES} messages")
    if not network.weight(messages):
        return "the bound's messages all have weight 0"
    if (proved := shannon_bound(network.subnetwork(np.array(messages)), clock.remaining)) is None:
        raise InputError(f"the Shannon bound could not be confirmed within {clock.limit:g} s")
    return f"the bound's messages prove {proved}, not {dof}" if dof < proved else None


def _exists(network: Network, question: Question, clock: Clock) -> bool | None:
    if network.split_size(question.streams or 1) > max(MOST_SPLIT_ARCS, len(network.arcs) + network.messages):
        return None
    Portfolio(state := SearchState(network, question), Clock(min(clock.remaining, SEARCH_SECONDS)), 0).run()
    if state.best and not decoding_fault(network, state.best.scheme.precoders, antennas=question.antennas):
        return True
    return False if state.infeasible else None
