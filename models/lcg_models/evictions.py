"""Whom a deferred message's choice would evict, and how hard those would be to place again."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import HEARD_BY
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch, next_sibling
from lcg_envs.instance import Task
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


@kernel
def sum_evictions(batch: Batch, found: Spans, facts: Effects, e: int, v: int, sums: NDArray[np.float32]) -> None:
    """Fill `sums`, of shape (SUMS, candidates), for the deferred message `v` of episode `e`."""
    sums[:] = 0
    if batch.episodes[e].task == Task.COLORING:
        for link in range(batch.start[v], batch.start[v + 1]):
            w = batch.neighbor[link]
            if batch.messages[w].choice != DEFER:
                _evict(batch.episodes[e], batch.messages[w], facts.messages[w], sums, batch.messages[w].choice - 1)
        return
    node = v
    while node >= 0:
        _sum_over_receivers(batch, found, facts, e, node, sums)
        node = next_sibling(batch, node, v)


@kernel
def _sum_over_receivers(batch: Batch, found: Spans, facts: Effects, e: int, v: int, sums: NDArray[np.float32]) -> None:
    episode, first, own = batch.episodes[e], batch.start[v], offenders(batch, e, v, np.int64(-1))
    for link in range(first, batch.start[v + 1]):
        w = batch.neighbor[link]
        other, weight, hears = batch.messages[w], weight_of(batch.messages[w]), batch.direction[link] & HEARD_BY > 0
        spare, cells = episode.dimensions - 1 - found.rank[w], found.first_cell[w]
        strain = np.float32(np.sqrt(weight) / (1 + max(spare, 0)) ** 2)
        for c in range(episode.candidates if hears else 0):
            sums[STRAIN, c] += (not found.heard[cells + c]) * strain
            sums[WIDE, c] += found.line[cells + c] == episode.candidates
        for c in range(episode.candidates):
            breaks = hears & breaks_receiver(found, cells + c, spare, True)
            if other.choice == DEFER:
                sums[CROWDING, c] += breaks * weight
                sums[COST, c] += breaks * weight
            elif breaks | own.passes[own.filter_of[c], link - first]:
                _evict(episode, other, facts.messages[w], sums, c)


@kernel(inline="always")
def _evict(episode: Any, message: Any, fact: Any, sums: NDArray[np.float32], c: int) -> None:
    sums[EVICTED, c] += 1
    sums[COST, c] += weight_of(message)
    sums[STUCK, c] += fact.free == 0
    sums[ONWARD_COST, c] += fact.least_cost
    sums[RECENCY, c] += 1 / (1 + episode.step - message.changed)
