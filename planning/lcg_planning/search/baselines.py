"""The simpler ways to use a medium, which every plan is set beside and never falls below."""

import numpy as np

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Column, Medium, Schedule, lone_slots, slot, vector_kernel
from lcg_planning.search.sharing import best_shares

FPLINQ_ROUNDS = 100  # This is the usual number in comparisons with FPLinQ.
ROUNDS_AT_ONCE = 20  # The clock is read after so many rounds, which costs half a round each time.
FPLINQ_SLOTS = 50  # For `min` and `fair` it fills so many slots, which is more than most plans have.
# A link's weight is its bits so far to the power −α, and it starts with some turns' worth. Of the pairs that were
# tried, these serve FPLinQ best.
FPLINQ_ALPHA, FPLINQ_FIRST_TURNS = {"fair": 1, "min": 3}, {"fair": 1e-3, "min": 1}
FPLINQ_TIME_SHARE = 0.3  # Those slots are given up if they would take more than this share of the time that is left.
SILENT_POWER = 1e-200  # FPLinQ only approaches zero. Below this a link is off, as subnormal numbers are slow.


def turns(medium: Medium, goal: Goal) -> tuple[Floats, Floats]:
    """Return the shares and the rates when each link sends alone in turn."""
    lengths = _turn_lengths(goal, alone := medium.rates(medium.direct))
    return (shares := lengths / lengths.sum()), shares * alone


def alone_in_turn(medium: Medium, goal: Goal) -> Schedule:
    """Make the schedule whose rates `turns` gives."""
    return Schedule(lone_slots(medium, np.arange(medium.links)), turns(medium, goal)[0])


def full_power(medium: Medium, goal: Goal) -> Schedule:
    """Let every source send all the time at full power, to each of its clients in turn."""
    if medium.links == medium.sources:
        return _sendable(medium, [slot(medium, np.ones(medium.links))], np.ones(1))
    lengths = _turn_lengths(goal, medium.rates(medium.direct / (1 + medium.cross.sum(axis=0)))) + 1e-300
    ends = np.concatenate([part.cumsum() / part.sum() for part in np.split(lengths, medium.first[1:-1])])
    changes = np.unique(np.append(ends.round(9), 0))
    sending = np.searchsorted(medium.source + ends, (changes[1:] + changes[:-1])[:, None] / 2 + range(medium.sources))
    return _sendable(medium, [_at_full_power(medium, links) for links in sending], np.diff(changes))


def first_slots(medium: Medium) -> list[Column]:
    """Make as few slots at full power as give every link a turn. With an MCS table some may get nothing in theirs."""
    counts = np.diff(medium.first)
    blocks = [_at_full_power(medium, medium.first[:-1] + turn % counts) for turn in range(counts.max())]
    return list(_sendable(medium, blocks, np.ones(len(blocks))).blocks)


def _turn_lengths(goal: Goal, rates: Floats) -> Floats:
    """Turns are equal, or for `min` they even out the rates. A link that gets nothing has none."""
    lengths = goal.demands(len(rates)) / np.where(rates > 0, rates, np.inf)
    return lengths if goal.objective == "min" else np.sign(lengths)


def _at_full_power(medium: Medium, links: Ints) -> Column:
    return slot(medium, np.bincount(links, minlength=medium.links).astype(np.float64))


def _sendable(medium: Medium, blocks: list[Column], shares: Floats) -> Schedule:
    """A slot in which no link gets through goes to the strongest link alone."""
    (strongest,) = lone_slots(medium, medium.direct.argmax(axis=0, keepdims=True))
    return Schedule.of([block if len(block.owners) else strongest for block in blocks], shares)


def suits_fplinq(medium: Medium) -> bool:
    return medium.links == medium.sources and not medium.has_table and not medium.least_power


def fplinq(medium: Medium, goal: Goal, clock: Clock) -> Schedule | None:
    """Run FPLinQ with continuous powers (Shen and Yu, arXiv:1701.02473), or return None if there is no time for it.

    It maximises a weighted sum, and one slot of that starves many links. So for `min` and `fair` it fills many slots,
    each with weights that favour the links that have had least, and those slots get the best shares of the time.
    """
    if goal.is_linear:
        block = _fplinq_slot(medium, np.ones(medium.links), clock)
        return Schedule.of([block]) if block else None
    objective, evening = "min" if goal.objective == "min" else "fair", Goal("min", goal.traffic)
    blocks, served = [], FPLINQ_FIRST_TURNS[objective] * turns(medium, evening)[1]
    began, allowed = clock.elapsed, FPLINQ_TIME_SHARE * clock.remaining
    for done in range(1, FPLINQ_SLOTS + 1):
        weights = evening.smooth(served, FPLINQ_ALPHA[objective])[1]
        if (block := _fplinq_slot(medium, weights / weights.max(), clock)) is None:
            return None
        if (spent := clock.elapsed - began) > allowed / 10 and spent * FPLINQ_SLOTS / done > allowed:
            clock.note_skipped_work()
            return None
        blocks.append(block)
        served = served + block.rates
    return best_shares(goal, Schedule.of(blocks), [], clock.remaining)


def _fplinq_slot(medium: Medium, weights: Floats, clock: Clock) -> Column | None:
    power, longest = np.ones(medium.links), 0.0
    for _ in range(FPLINQ_ROUNDS // ROUNDS_AT_ONCE):
        if not clock.affords(longest):
            return None
        began, power = clock.elapsed, fplinq_rounds(medium, weights, power, ROUNDS_AT_ONCE)
        longest = clock.elapsed - began
    return slot(medium, power)


@vector_kernel
def fplinq_rounds(medium: Medium, weights: Floats, start: Floats, rounds: int) -> Floats:
    """Return the powers after some rounds of the quadratic transform, for the weighted sum of rates.

    With signal S, and noise and interference I, a round sets y² = w·S / (I·(S + I)) for each destination, and then
    p_i = min(1, p_i · (w_i·G_ii / I_i)² / (Σ_j y_j²·G_ji)²). One pass over the matrix serves both sums.
    """
    cross, direct = medium.cross, medium.direct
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
