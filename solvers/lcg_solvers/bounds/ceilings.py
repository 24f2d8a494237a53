"""Find the sets that a proof is likely to need, by deriving upper limits on g(S), the dimensions that S takes.

Suppose that a scheme has β dimensions, so that g(all) ≤ β. Further *ceilings* follow in three ways:

    g(S ∩ N(v)) ≤ g(S) − the weight of v
    g(A ∪ B) ≤ g(A) + g(B) − floor(A ∩ B)
    g(A ∩ B) ≤ g(A) + g(B) − floor(A ∪ B)

A ceiling below its set's floor refutes β. The search goes first to the sets whose ceilings are nearest their floors.
"""  # noqa: RUF002

import heapq

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel
from lcg_solvers.bounds.floors import TOLERANCE, Floats, Floors, NeedSets, floor_of, give, size_of, slot

MOST_SLACK = 3.0  # Dimensions from floor to ceiling. A set with more is seldom of use, and such sets are very many.


@kernel(nogil=True)
def derive(floors: Floors, beta: float, most: int, penalty: float) -> Ints:
    """Derive up to `most` ceilings. Each use of g(all) ≤ β counts as `penalty` more slack, which favours short proofs.

    Return a row (S, A, B) for each, where S comes from merging A and B, or (S, A, −1 − k), where need k decodes A.
    The last row is the one that proves the highest β.
    """
    needs = floors.needs
    everything, most_slack = ~(-1 << len(needs.first) - 1), MOST_SLACK * needs.heaviest
    rows, ceilings, uses = np.empty((most + 1, 3), np.int64), np.empty(most), np.empty(most, np.int64)
    seen, seen_ceilings = np.zeros_like(floors.keys), np.zeros_like(floors.values)
    waiting, count = [(0.0, 0, everything, beta, 1, 0, 0)], 0
    highest = top = floor_of(floors, everything)
    strongest = (0, 0, 0)
    while waiting and count < most:
        _, _, members, ceiling, used, first, second = heapq.heappop(waiting)
        if _dominated(rows, ceilings, count, members, ceiling):
            continue
        rows[count, 0], rows[count, 1], rows[count, 2] = members, first, second
        ceilings[count], uses[count] = ceiling, used
        found = [(members & needs.heard[k], ceiling - needs.gain[k], used, -1 - k) for k in needs_in(needs, members)]
        for i in range(count):
            other, both = rows[i, 0], ceiling + ceilings[i]
            common = members & other
            if common in (0, members, other):
                continue
            inner = floor_of(floors, common)
            if both - inner < beta - TOLERANCE:
                found.append((members | other, both - inner, used + uses[i], other))
            if both - inner - top <= most_slack and max(ceiling, ceilings[i]) < top:
                outer = floor_of(floors, members | other)
                if outer > max(ceiling, ceilings[i]):
                    found.append((common, both - outer, used + uses[i], other))
        count += 1
        for new, limit, times, source in found:
            at = slot(seen, new)
            if new == 0 or (seen[at] == new and seen_ceilings[at] <= limit + TOLERANCE):
                continue
            seen[at], seen_ceilings[at] = new, limit
            slack = limit - floor_of(floors, new)
            if beta - slack / times > highest + TOLERANCE:
                highest, strongest = beta - slack / times, (new, members, source)
            if -TOLERANCE < slack <= most_slack:
                heapq.heappush(
                    waiting, (round(slack + penalty * times, 6), -size_of(new), new, limit, times, members, source)
                )
    if strongest[0]:
        rows[count, 0], rows[count, 1], rows[count, 2] = strongest
        count += 1
    return rows[1:count]


@kernel
def _dominated(rows: Ints, ceilings: Floats, count: int, members: int, ceiling: float) -> bool:
    """Say whether a set that holds this one already has as low a ceiling."""
    i = 0
    while i < count and (members & ~rows[i, 0] or ceilings[i] > ceiling + TOLERANCE):
        i += 1
    return i < count


@kernel
def needs_in(needs: NeedSets, members: int) -> Ints:
    """List the needs of the messages in a set."""
    listed, count = np.empty(len(needs.heard), np.int64), 0
    while members:
        v, members = trailing_zeros(members), members & (members - 1)
        for k in range(needs.first[v], needs.first[v + 1]):
            listed[count], count = k, count + 1
    return listed[:count]


@kernel(nogil=True)
def violated(floors: Floors, sets: Ints, values: Floats) -> list[tuple[float, int, int]]:
    """Find where `values`, which are given to `floors`, cannot be those of g. `sets` go from the smallest up.

    Return (−excess, A, B) for each set A and the B with which it most breaks the merge rule, and (−∞, A, A) for each
    set that is below its floor.
    """
    for i in range(len(sets)):
        give(floors, sets[i], values[i])
    found = [(-np.inf, a, a) for i, a in enumerate(sets) if floor_of(floors, a) > values[i] + 10 * TOLERANCE]
    rows, ceilings, count = np.empty((len(sets), 1), np.int64), np.empty(len(sets)), 0
    for i in range(len(sets) - 1, -1, -1):
        if not _dominated(rows, ceilings, count, sets[i], values[i]):
            rows[count, 0], ceilings[count] = sets[i], values[i]
            count += 1
    beta, least, partner = values.max(), np.full(count, -100 * TOLERANCE), np.zeros(count, np.int64)
    for i in range(count):
        for j in range(i):
            a, b, both, worth = rows[i, 0], rows[j, 0], ceilings[i] + ceilings[j], max(least[i], least[j])
            if a & b == 0 or a & b == a or both - floors.needs.heaviest * size_of(a & b) - beta >= worth:
                continue
            slack = both - floor_of(floors, a & b)
            if slack - beta < worth:
                slack -= floor_of(floors, a | b)
                if slack < least[i]:
                    least[i], partner[i] = slack, b
                if slack < least[j]:
                    least[j], partner[j] = slack, a
    return found + [(least[i], rows[i, 0], partner[i]) for i in range(count) if partner[i]]
