"""Solve the whole polymatroid programme of the matching index-coding problem, for a bound stored without a proof.

Let f(S) be the entropy of the broadcast together with the messages in S, each of its weight. Then f is
monotone and submodular, f(all) ≥ the weights' sum, and a set that holds all that a receiver does not hear gains nothing
by that receiver's message. No scheme's DoF exceeds 1/min f(∅) (Jafar, arXiv:1301.3106). The search for proofs is
far quicker, but it may miss such a bound, and so cannot refuse one.
"""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.highs import new_highs
from lcg_core.problem.network import Ints, Network

MOST_MESSAGES = 12  # The programme has up to 2ⁿ variables.
SIGNS = np.array([1, 1, -1, -1])


def shannon_bound(network: Network, seconds: float = math.inf) -> Fraction | None:
    """Return the bound, confirmed in rational arithmetic, or None if time runs out or it cannot be confirmed."""
    sets, least, empty = _inequalities(network)
    weights = _dual_solution(sets, least, empty, seconds)
    if weights is None:
        return None
    used = np.flatnonzero(weights > 1e-9)
    proved = _confirmed(sets[used], least[used], empty)
    return 1 / proved if proved else None


def _inequalities(network: Network) -> tuple[Ints, Ints, int]:
    """Return rows (a, b, c, d) that say f(a) + f(b) − f(c) − f(d) ≥ least, and the variable of f(∅).

    Sets that decode to the same messages have the same f, and share a variable. That is what keeps the
    programme small.
    """
    size, everything = network.messages, 2**network.messages - 1
    subsets = np.arange(everything + 1)
    closure = subsets.copy()
    wanted, _, heard, _ = network.needs
    unheard = [(v, everything & ~(1 << v) & ~int((1 << heard.row(k)).sum())) for k, v in enumerate(wanted.tolist())]
    for _ in range(size):
        for v, known in unheard:
            closure[closure & known == known] |= 1 << v
    f = np.unique(closure, return_inverse=True)[1]

    blocks = []
    for i, j in combinations(1 << np.arange(size), 2):
        s = subsets[subsets & (i | j) == 0]
        blocks.append(np.column_stack([f[s | i], f[s | j], f[s | i | j], f[s]]))
    rows = np.concatenate(blocks) if blocks else np.empty((0, 4), np.int64)
    rows = np.hstack([np.sort(rows[:, :2]), np.sort(rows[:, 2:])])
    rows = np.unique(rows[(rows[:, :2] != rows[:, 2:]).any(axis=1)], axis=0)
    # A message adds at most its weight. The sets short of one message decode it, so monotonicity follows.
    units = np.array([[f[0], f[0], f[0], f[1 << v]] for v in range(size)])
    total = [[f[everything], f[0], f[0], -1]]  # −1 stands for no term.
    least = np.concatenate([np.zeros(len(rows), np.int64), -network.weight_of, [network.weight_of.sum()]])
    return np.concatenate([rows, units, total]), least, int(f[0])


def _dual_solution(sets: Ints, least: Ints, empty: int, seconds: float) -> NDArray[np.float64] | None:
    """Find weights ≥ 0 with which the inequalities add up to f(∅) ≥ the most."""
    columns, variables, coefficients = _terms(sets)
    goal = np.zeros(sets.max() + 1)
    goal[empty] = 1
    solver = new_highs(solver="ipm", time_limit=float(seconds), presolve="off")
    nothing = np.empty(0, np.int32)
    solver.addRows(len(goal), goal, goal, 0, nothing, nothing, np.empty(0))
    limits = np.zeros(len(sets)), np.full(len(sets), np.inf)
    starts = np.searchsorted(columns, np.arange(len(sets))).astype(np.int32)
    solver.addCols(len(sets), -1.0 * least, *limits, len(columns), starts, variables.astype(np.int32), coefficients)
    solver.run()
    if solver.getModelStatus().name != "kOptimal":
        return None
    return np.array(solver.getSolution().col_value)


def _terms(sets: Ints) -> tuple[Ints, Ints, NDArray[np.float64]]:
    """List the coefficients that are not zero, as three arrays: the inequality, the variable and the coefficient."""
    width, present = sets.max() + 1, sets >= 0
    codes, which = np.unique((np.arange(len(sets))[:, None] * width + sets)[present], return_inverse=True)
    coefficients = np.bincount(which, np.broadcast_to(SIGNS, sets.shape)[present]).astype(np.float64)
    return *np.divmod(codes[coefficients != 0], width), coefficients[coefficients != 0]


def _confirmed(sets: Ints, least: Ints, empty: int) -> Fraction | None:
    """Solve for the weights of a basic solution again exactly, and check that they prove f(∅) ≥ the result."""
    from flint import fmpz_mat

    columns, variables, coefficients = _terms(sets)
    present, rows = np.unique(np.append(variables, empty), return_inverse=True)
    system = np.zeros((len(present), len(sets) + 1), np.int64)
    system[rows[:-1], columns], system[rows[-1], -1] = coefficients, 1
    reduced, denominator, rank = fmpz_mat(system.tolist()).rref()
    if rank != len(sets):
        return None
    exact = [Fraction(int(reduced[i, len(sets)]), int(denominator)) for i in range(rank)]
    sums = dict.fromkeys(present.tolist(), Fraction(0))
    for column, variable, coefficient in zip(columns, variables.tolist(), coefficients, strict=True):
        sums[variable] += exact[column] * int(coefficient)
    if min(exact) < 0 or any(total != (variable == empty) for variable, total in sums.items()):
        return None
    return sum((weight * bound for weight, bound in zip(exact, least.tolist(), strict=True)), Fraction(0))
