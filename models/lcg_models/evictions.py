"""Whom a deferred message's choice would evict, and how hard those would be to place again."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.receivers import Receivers
from lcg_core.problem.network import HEARD_BY
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch, next_sibling
from lcg_envs.instance import Constraint
from lcg_envs.offenders import offenders
from lcg_envs.spans import Spans
from lcg_models.effects import Effects, breaks_receiver, weight_of

SUMS = 8
# These are sums over the evicted messages.
EVICTED = 0
COST = 1  # Of their weights. It includes CROWDING.
STUCK = 2  # Of those that have no free candidate
ONWARD_COST = 3  # Of the least cost of their other candidates
RECENCY = 4  # Of how lately each was assigned
# These are sums over the receivers that hear the message.
CROWDING = 5  # Of the weights of the deferred ones that would have no dimension left
STRAIN = 6  # Of a measure of weight over spare dimensions, where the candidate would take one
WIDE = 7  # Of those at which the candidate is wide


@kernel(inline="always")
def sum_evictions(
    batch: Batch, receivers: Receivers, found: Spans, facts: Effects, e: int, v: int, sums: NDArray[np.float32]
) -> None:
    """Fill `sums`, of shape (SUMS, candidates), for the deferred message `v` of episode `e`."""
    sums[:] = 0
    if batch.episodes[e].constraint == Constraint.COLORING:
        for link in range(batch.start[v], batch.start[v + 1]):
            w = batch.neighbor[link]
            if batch.messages[w].choice != DEFER:
                for kind, amount in enumerate(_losses(batch.episodes[e], batch.messages[w], facts.messages[w])):
                    sums[kind, batch.messages[w].choice - 1] += amount
        return
    node = v
    while node >= 0:
        _sum_over_receivers(batch, receivers, found, facts, e, node, sums)
        node = next_sibling(batch, node, v)


@kernel
def _sum_over_receivers(
    batch: Batch, receivers: Receivers, found: Spans, facts: Effects, e: int, v: int, sums: NDArray[np.float32]
) -> None:
    episode, first, (_, _, heard, closed, line) = batch.episodes[e], batch.start[v], found
    filter_of, passes = offenders(batch, receivers, e, v, np.int64(-1))
    candidates, hit = np.uint64(episode.candidates), np.empty(episode.candidates, np.float32)
    for link in range(first, batch.start[v + 1]):
        w = batch.neighbor[link]
        other, weight, hears = batch.messages[w], weight_of(batch.messages[w]), batch.direction[link] & HEARD_BY > 0
        spare, cells = episode.dimensions - 1 - found.rank[w], np.uint64(found.first_cell[w])
        strain, k = np.float32(hears * np.sqrt(weight) / (1 + max(spare, 0)) ** 2), np.uint64(link - first)
        for c in range(candidates):
            sums[STRAIN, c] += np.float32(not heard[cells + c]) * strain
            sums[WIDE, c] += np.float32(hears & (line[cells + c] == episode.candidates))
            hit[c] = hears & breaks_receiver(heard[cells + c], closed[cells + c], spare, True)
        if other.choice == DEFER:
            for c in range(candidates):
                sums[CROWDING, c] += hit[c] * weight
                sums[COST, c] += hit[c] * weight
        else:
            for c in range(candidates):
                hit[c] = max(hit[c], np.float32(passes[np.uint64(filter_of[c]), k]))
            for kind, amount in enumerate(_losses(episode, other, facts.messages[w])):
                for c in range(candidates):
                    sums[kind, c] += hit[c] * amount


@kernel(forceinline=True)
def _losses(episode: Any, message: Any, fact: Any) -> tuple[np.float32, ...]:
    """Return what evicting a message adds to each sum, from EVICTED to RECENCY."""
    recency = np.float32(1 / (1 + episode.step - message.changed))
    return np.float32(1), weight_of(message), np.float32(fact.free == 0), fact.least_cost, recency
