"""Confirm by search the claims that come without a witness or a proof: those about other schemes than the given one."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.network import Network
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.scheme import decoding_fault, membership_fault
from lcg_solvers.bounds.shannon import MOST_MESSAGES, shannon_bound
from lcg_solvers.common_factor import Divided
from lcg_solvers.portfolio import Portfolio
from lcg_solvers.state import Question, SearchState, holds_little

SEARCH_SECONDS = 10
MOST_SPLIT_ARCS = 3_000_000  # Past this, splitting for streams alone takes seconds.


def best_time_sharing(network: Network, antennas: int, claimed: Fraction, clock: Clock) -> tuple[Fraction, Fraction]:
    """Return a DoF that time sharing reaches, and one that it cannot pass."""
    divided = Divided.of(network, Question(antennas=antennas))
    if _is_too_large(divided.network, divided.question):
        return Fraction(0), Fraction(1)
    state = SearchState(divided.network, divided.question)
    Portfolio(state, Clock(min(clock.remaining, SEARCH_SECONDS)), 0).share_time(claimed * divided.factor)
    reached = state.orthogonal or Fraction(0)
    most = reached if state.orthogonal_optimal else min(state.orthogonal_bound, state.bound.dof)
    return reached / divided.factor, most / divided.factor


def exists(network: Network, question: Question, clock: Clock) -> bool | None:
    """Say whether some scheme answers a question that has a limit, or return None if the search leaves that open."""
    if _is_too_large(network, question):
        return None
    Portfolio(state := SearchState(network, question), Clock(min(clock.remaining, SEARCH_SECONDS)), 0).run()
    if state.best and not decoding_fault(network, state.best.scheme.precoders, antennas=question.antennas):
        return True
    return False if state.infeasible else None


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


def _is_too_large(network: Network, question: Question) -> bool:
    most = max(MOST_SPLIT_ARCS, replace(network, weights=None).split_size())
    return network.split_size(question.streams or 1) > most and not holds_little(network, question)
