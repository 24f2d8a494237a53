"""The simpler ways to use a channel, which every plan is set beside and never falls below."""

import numpy as np

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.plan import Objective
from lcg_planning.channel import Channel, Column, Schedule, vector_kernel
from lcg_planning.pricing.slots import slot
from lcg_planning.sharing import best_shares, fair_mean

FPLINQ_ROUNDS = 100  # This is the usual number in comparisons with FPLinQ.
ROUNDS_AT_ONCE = 20  # The clock is read after so many rounds, which costs half a round each time.
FPLINQ_SLOTS = 50  # For `min` and `fair` it fills so many slots, which is more than most plans have.
# A link's weight is its bits so far to the power −α, and it starts with some turns' worth. Of the pairs that were
# tried, these serve FPLinQ best.
FPLINQ_ALPHA, FPLINQ_FIRST_TURNS = {"fair": 1, "min": 3}, {"fair": 1e-3, "min": 1}
FPLINQ_TIME_SHARE = 0.3  # Those slots are given up if they would take more than this share of the time that is left.
SILENT_POWER = 1e-200  # FPLinQ only approaches zero. Below this a link is off, as subnormal numbers are slow.


def turns(channel: Channel, objective: Objective) -> tuple[Floats, Floats]:
    """Return the shares and the rates when each link sends alone in turn. For `min` the turns even out the rates."""
    alone = np.log1p(channel.direct) / np.log(2)
    lengths = 1 / alone if objective == "min" else np.ones(channel.links)
    return (shares := lengths / lengths.sum()), shares * alone


def alone_in_turn(channel: Channel, objective: Objective) -> Schedule:
    """Make the schedule whose rates `turns` gives."""
    rates = np.diag(np.log1p(channel.direct) / np.log(2))
    blocks = [Column(np.array([link]), np.ones((1, 1)), rates[link]) for link in range(channel.links)]
    return Schedule(blocks, turns(channel, objective)[0])


def full_power(channel: Channel) -> Schedule:
    return Schedule.of([slot(channel, np.ones(channel.links))])


def fplinq(channel: Channel, objective: Objective, clock: Clock) -> Schedule | None:
    """Run FPLinQ with continuous powers (Shen and Yu, arXiv:1701.02473), or return None if there is no time for it.

    It maximises a weighted sum, and one slot of that starves many links. So for `min` and `fair` it fills many slots,
    each with weights that favour the links that have had least, and those slots get the best shares of the time.
    """
    if objective == "sum":
        block = _fplinq_slot(channel, np.ones(channel.links), clock)
        return Schedule.of([block]) if block else None
    blocks, served = [], FPLINQ_FIRST_TURNS[objective] * turns(channel, "min")[1]
    began, allowed = clock.elapsed, FPLINQ_TIME_SHARE * clock.remaining
    for done in range(1, FPLINQ_SLOTS + 1):
        weights = fair_mean(served, FPLINQ_ALPHA[objective])[1]
        if (block := _fplinq_slot(channel, weights / weights.max(), clock)) is None:
            return None
        if (spent := clock.elapsed - began) > allowed / 10 and spent * FPLINQ_SLOTS / done > allowed:
            clock.note_skipped_work()
            return None
        blocks.append(block)
        served = served + block.rates
    return best_shares(objective, Schedule.of(blocks), [], clock.remaining)


def _fplinq_slot(channel: Channel, weights: Floats, clock: Clock) -> Column | None:
    power, longest = np.ones(channel.links), 0.0
    for _ in range(FPLINQ_ROUNDS // ROUNDS_AT_ONCE):
        if not clock.affords(longest):
            return None
        began, power = clock.elapsed, fplinq_rounds(channel, weights, power, ROUNDS_AT_ONCE)
        longest = clock.elapsed - began
    return slot(channel, power)


@vector_kernel
def fplinq_rounds(channel: Channel, weights: Floats, start: Floats, rounds: int) -> Floats:
    """Return the powers after some rounds of the quadratic transform, for the weighted sum of rates.

    With signal S, and noise and interference I, a round sets y² = w·S / (I·(S + I)) for each destination, and then
    p_i = min(1, p_i · (w_i·G_ii / I_i)² / (Σ_j y_j²·G_ji)²). One pass over the matrix serves both sums.
    """
    cross, direct = channel
    size, power = len(direct), start.copy()
    heard, squares = np.ones(size), np.zeros(size)
    for step in range(rounds + 1):  # The first pass only adds up the interference.
        following = np.ones(size)
        for i in range(size):
            if power[i] == 0:
                continue
            row = cross[i]
            if step:
                cost = squares[i] * direct[i] + 1e-300
                for j in range(size):
                    cost += squares[j] * row[j]
                asked = power[i] * (weights[i] * direct[i] / (heard[i] * cost)) ** 2
                power[i] = min(asked, 1.0) if asked > SILENT_POWER else 0.0
            sent = power[i]
            for j in range(size):
                following[j] += sent * row[j]
        heard = following
        for j in range(size):
            squares[j] = weights[j] * direct[j] * power[j] / (heard[j] * (heard[j] + direct[j] * power[j]))
    return power
