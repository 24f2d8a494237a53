"""What is deferred again after a step, so that what stays assigned is always valid.

Version 1 has the paper's rules. In a dense network they undo a third of the work at each failure, so that an episode is
little more than a series of fresh starts. Version 2 keeps the new choices, and evicts only what stands in their way.
"""

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.elimination import free_filters, stands_clear
from lcg_core.algebra.receivers import SILENT, Receivers
from lcg_core.problem.network import HEARD_BY, HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch, next_sibling
from lcg_envs.filters import tableau_of
from lcg_envs.instance import Constraint
from lcg_envs.offenders import most_colors, offenders


@kernel(inline="always")
def roll_back(batch: Batch, receivers: Receivers, e: int) -> None:
    """Roll back what the new choices of episode `e` have broken."""
    episode = batch.episodes[e]
    if episode.version > 1:
        _defer_offenders(batch, receivers, e)
        if episode.constraint != Constraint.COLORING:  # There every link is mutual, so no older receiver can fail.
            _defer_older_failures(batch, receivers, e)
    else:
        if episode.constraint != Constraint.RANK_REDUCTION:
            defer_all(batch, receivers, e, _clashing(batch, e))
        if episode.constraint == Constraint.RANK_REDUCTION or most_colors(episode) < episode.candidates:
            defer_all(batch, receivers, e, _heard_at_failures(batch, receivers, e))


@kernel
def _clashing(batch: Batch, e: int) -> NDArray[np.bool_]:
    """Mark both ends of each edge with equal colours. One of the two is always new."""
    first, undo = batch.first[e], np.zeros(batch.episodes[e].nodes, np.bool_)
    for v in range(first, batch.first[e + 1]):
        message = batch.messages[v]
        if message.choice != DEFER and message.changed == batch.episodes[e].step:
            for link in range(batch.start[v], batch.start[v + 1]):
                if batch.messages[batch.neighbor[link]].choice == message.choice:
                    undo[v - first] = undo[batch.neighbor[link] - first] = True
    return undo


@kernel(inline="always")
def _heard_at_failures(batch: Batch, receivers: Receivers, e: int) -> NDArray[np.bool_]:
    """Mark each receiver that fails, with all that it hears."""
    first, undo = batch.first[e], np.zeros(batch.episodes[e].nodes, np.bool_)
    for v in _touched_receivers(batch, e):
        if _fails(batch, receivers, e, v):
            undo[v - first] = True
            for link in range(batch.start[v], batch.start[v + 1]):
                if batch.direction[link] & HEARS:
                    undo[batch.neighbor[link] - first] = True
    return undo


@kernel(inline="always")
def _defer_offenders(batch: Batch, receivers: Receivers, e: int) -> None:
    """Let each new choice in turn evict what keeps its own receiver from decoding."""
    step = np.int64(batch.episodes[e].step)
    for v in range(batch.first[e], batch.first[e + 1]):
        is_new = batch.messages[v].choice != DEFER and batch.messages[v].changed == step
        if is_new and _fails(batch, receivers, e, v):
            found = offenders(batch, receivers, e, v, step)
            for k, offends in enumerate(found.passes[found.filter_of[batch.messages[v].choice - 1]]):
                if offends:
                    _defer(batch, receivers, e, batch.neighbor[batch.start[v] + k])


@kernel(inline="always")
def _defer_older_failures(batch: Batch, receivers: Receivers, e: int) -> None:
    """Evict each older choice in turn whose receiver now fails."""
    for v in _touched_receivers(batch, e):
        is_older = batch.messages[v].choice != DEFER and batch.messages[v].changed < batch.episodes[e].step
        if is_older and _fails(batch, receivers, e, v):
            _defer(batch, receivers, e, v)


@kernel
def _fails(batch: Batch, receivers: Receivers, e: int, v: int) -> bool:
    """Say whether receiver `v` cannot decode. A deferred one fails with no dimension left, or too many colours."""
    own = batch.messages[v]
    if batch.episodes[e].constraint != Constraint.RANK_REDUCTION:
        heard = np.zeros(batch.episodes[e].candidates + 1, np.bool_)
        for link in range(batch.start[v], batch.start[v + 1]):
            heard[batch.messages[batch.neighbor[link]].choice] |= batch.direction[link] & HEARS > 0
        heard[DEFER] = False
        return heard[own.choice] or heard.sum() + (own.choice != DEFER) > most_colors(batch.episodes[e])
    tableau = tableau_of(batch, receivers, e, v)
    return free_filters(tableau) == 0 if own.choice == DEFER else not stands_clear(tableau, receivers.arrivals, v)


@kernel
def _touched_receivers(batch: Batch, e: int) -> Ints:
    """List the receivers that have a new choice or hear one. No other can have begun to fail."""
    first, touched = batch.first[e], np.zeros(batch.episodes[e].nodes, np.bool_)
    for v in range(first, batch.first[e + 1]):
        if batch.messages[v].choice != DEFER and batch.messages[v].changed == batch.episodes[e].step:
            touched[v - first] = True
            for link in range(batch.start[v], batch.start[v + 1]):
                touched[batch.neighbor[link] - first] |= batch.direction[link] & HEARD_BY > 0
    return first + np.flatnonzero(touched)


@kernel
def defer_all(batch: Batch, receivers: Receivers, e: int, undo: NDArray[np.bool_]) -> None:
    for i in range(len(undo)):
        if undo[i] and batch.messages[batch.first[e] + i].choice != DEFER:
            _defer(batch, receivers, e, batch.first[e] + i)


@kernel(forceinline=True)
def _defer(batch: Batch, receivers: Receivers, e: int, v: int) -> None:
    episode, node = batch.episodes[e], np.int64(v)
    episode.deferred += 1
    while node >= 0:
        message = batch.messages[node]
        message.before, message.last, message.choice = message.last, message.choice, DEFER
        message.evicted, message.changed = message.changed < episode.step, episode.step
        message.rollbacks += 1
        receivers.sent[node] = SILENT
        node = next_sibling(batch, node, v)
