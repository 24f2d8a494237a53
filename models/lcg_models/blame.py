"""What a deferred message's choice would disturb, weighed by how troublesome that has been so far.

Local search escapes a dead end by giving weight to the constraints that keep failing. These inputs let a policy do so.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from lcg_core.network import HEARD_BY, HEARS
from lcg_envs.batch import BLAME_UNIT, DEFER, Batch
from lcg_envs.instance import Task
from lcg_envs.spans import Spans
from lcg_models.effects import Effects, breaks_receiver

BLAME_ROWS = 5
BROKEN = 0  # The receivers that the choice would break and the holders that it would evict, each with its blame
STRAIN = 1  # The receivers at which it would take a dimension, each with its blame over its spare dimensions
STIFFNESS = 2  # The broken and the evicted, each by how few of its messages could take another candidate
RECENCY = 3  # The same, each by how lately it was assigned
WIDE = 4  # The receivers at which the candidate is wide


@njit(cache=True)
def weigh_blame(batch: Batch, found: Spans, facts: Effects, e: int, v: int, sums: NDArray[np.float64]) -> None:
    """Fill `sums`, of shape (BLAME_ROWS, candidates), for the deferred message `v` of episode `e`."""
    episode = batch.episodes[e]
    vectors = episode.task == Task.RANK_REDUCTION
    sums[:] = 0
    for c in range(episode.candidates if vectors else 0):
        if found.heard[found.first_cell[v] + c]:
            sums[BROKEN, c] += 1 + batch.messages[v].failures / BLAME_UNIT
    for link in range(batch.start[v], batch.start[v + 1]):
        w = batch.neighbor[link]
        other = batch.messages[w]
        recency = 1 / (1 + episode.step - other.changed)
        if not vectors and other.choice != DEFER:
            sums[BROKEN, other.choice - 1] += 1 + other.offences / BLAME_UNIT
            sums[STIFFNESS, other.choice - 1] += 1 / (1 + facts.messages[w].free)
            sums[RECENCY, other.choice - 1] += recency
        if episode.task == Task.COLORING or not batch.direction[link] & HEARD_BY:
            continue
        weight, spare = 1 + other.failures / BLAME_UNIT, episode.dimensions - 1 - found.rank[w]
        strain, stiffness = weight / (1 + max(spare, 0)) ** 2, 1 / (1 + _movable(batch, facts, w))
        for c in range(episode.candidates):
            cell = found.first_cell[w] + c
            breaks = breaks_receiver(found, cell, spare, vectors)
            sums[BROKEN, c] += breaks * weight
            sums[STRAIN, c] += (not found.heard[cell]) * strain
            sums[STIFFNESS, c] += breaks * stiffness
            sums[RECENCY, c] += breaks * recency
            sums[WIDE, c] += found.line[cell] == episode.candidates


@njit(cache=True, inline="always")
def _movable(batch: Batch, facts: Effects, w: int) -> int:
    """Count the assigned messages at receiver `w` that could take another candidate without harm."""
    count = int(batch.messages[w].choice != DEFER and facts.messages[w].free > 0)
    for link in range(batch.start[w], batch.start[w + 1]):
        u = batch.neighbor[link]
        count += (
            (batch.direction[link] & HEARS > 0) & (batch.messages[u].choice != DEFER) & (facts.messages[u].free > 0)
        )
    return count
