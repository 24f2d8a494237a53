"""Give time slots to the needs, and not to the messages, as the delivery of coded caching does.

Needs can share a slot if none hears another's message, and a message is sent in the slots of all its needs. Where a
message has several, some slots are sums of others and are left out (Yu, Maddah-Ali and Avestimehr, arXiv:1609.07817).
"""

import numpy as np

from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Ints, Network
from lcg_solvers.context import SLICE_WORK, Context, Steps
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.search.lifting import lifted
from lcg_solvers.search.tabu import TabuSearch
from lcg_solvers.state import Kind, Target

MOST_NEEDS = 1500  # Their conflicts grow with the square.
SLICES_PER_SLOT_SAVED = 100  # The search for one slot fewer is then given up.


def coded_slots(context: Context) -> Steps:
    """Colour the needs with ever fewer slots, and offer the scheme of each colouring."""
    network = context.reduction.network
    if len(wanted := network.wants.wanted) > MOST_NEEDS or context.state.meets_its_limit:
        return
    arcs = np.concatenate([network.of_needs().arcs, np.argwhere(wanted[:, None] == wanted)])
    found: Ints | None = dsatur(conflicts := Network.from_arcs(len(wanted), arcs))
    while found is not None:
        slots = np.zeros((network.messages, found.max() + 1), np.int64)
        slots[wanted, found] = 1
        _offer(context, slots)
        if not found.max():
            return
        search = TabuSearch(conflicts, int(found.max()), context.rng)
        for _ in range(SLICES_PER_SLOT_SAVED):
            found = search.run(SLICE_WORK)
            yield SLICE_WORK
            if found is not None:
                break


def _offer(context: Context, slots: Ints) -> None:
    """Offer the independent slots. Over GF(2) there are often fewer, and signs may then carry that to other fields."""
    from flint import nmod_mat

    network = context.reduction.network
    echelon, rank = nmod_mat(slots.tolist(), 2).rref()
    if not context.state.beaten_by(Target(Kind.SUBSPACE, 1, rank)):
        return
    vectors = slots[:, [next(j for j, entry in enumerate(row) if int(entry)) for row in echelon.tolist()[:rank]]]
    if network.field != 2:
        signed, failing = lifted(network, vectors)
        vectors = slots if len(failing) else signed
    context.offer_built(Scheme(vectors[:, None]), Kind.SUBSPACE)
