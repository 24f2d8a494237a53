"""The transition and the reward, written once for training and inference."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from lcg_core.network import HEARD_BY, HEARS, Ints
from lcg_envs.batch import BLAME_UNIT, DEFER, Batch
from lcg_envs.filters import is_nulled, null_interference, seen_from
from lcg_envs.instance import Task

BLAME_STEPS = 128  # Blame fades by a factor of e in so many steps.


def advance(batch: Batch, actions: Ints, beta: float = 0.0, forfeit: float = 0.0) -> NDArray[np.float64]:
    """Take one step in every running episode, in place, and return each episode's reward.

    `actions` has an entry for each message: DEFER, or 1 + a candidate. It counts only where the message
    is deferred. The reward is the change in the share of assigned messages, plus β(B − t)/B on
    finishing at step t. An episode that ends unfinished gives `forfeit` of its share back. Without that,
    it pays to sit on a dead end with one message left, rather than undo others and try again.
    """
    return _advance(batch, actions, float(beta), float(forfeit))


@njit(cache=True, nogil=True)
def _advance(batch: Batch, actions: Ints, beta: float, forfeit: float) -> NDArray[np.float64]:
    rewards = np.zeros(len(batch.episodes))
    undo = np.zeros(len(batch.messages), np.bool_)
    for e, episode in enumerate(batch.episodes):
        if not episode.running:
            continue
        deferred = episode.deferred
        episode.step += 1
        _assign(batch, e, actions)
        if episode.task != Task.RANK_REDUCTION:
            _mark_clashes(batch, e, undo)
            _roll_back(batch, e, undo)
        if episode.task == Task.RANK_REDUCTION:
            _mark_undecodable(batch, e, undo)
        elif episode.task == Task.LOCAL_COLORING and episode.step <= episode.local_until:
            _mark_too_many_colors(batch, e, undo)
        _roll_back(batch, e, undo)
        rewards[e] = (deferred - episode.deferred) / episode.messages
        if episode.deferred == 0:
            rewards[e] += beta * (1 - episode.step / episode.limit)
        elif episode.step >= episode.limit:
            rewards[e] -= forfeit * (1 - episode.deferred / episode.messages)
        episode.running = episode.deferred > 0 and episode.step < episode.limit
    return rewards


@njit(cache=True)
def _assign(batch: Batch, e: int, actions: Ints) -> None:
    episode = batch.episodes[e]
    for v in range(batch.first[e], batch.first[e + 1]):
        message = batch.messages[v]
        message.failures -= message.failures // BLAME_STEPS
        message.offences -= message.offences // BLAME_STEPS
        if message.choice == DEFER and DEFER < actions[v] <= episode.candidates:
            message.choice, message.changed = actions[v], episode.step
            episode.deferred -= 1


@njit(cache=True)
def _mark_clashes(batch: Batch, e: int, undo: NDArray[np.bool_]) -> None:
    """Mark both ends of each edge with equal colours. One of the two is always new."""
    for v in range(batch.first[e], batch.first[e + 1]):
        message = batch.messages[v]
        if message.choice != DEFER and message.changed == batch.episodes[e].step:
            for link in range(batch.start[v], batch.start[v + 1]):
                if batch.messages[batch.neighbor[link]].choice == message.choice:
                    undo[v] = undo[batch.neighbor[link]] = True


@njit(cache=True)
def _mark_too_many_colors(batch: Batch, e: int, undo: NDArray[np.bool_]) -> None:
    last_seen_by = np.full(batch.episodes[e].candidates + 1, -1)
    for v in _touched_receivers(batch, e):
        colors = int(batch.messages[v].choice != DEFER)
        for link in range(batch.start[v], batch.start[v + 1]):
            choice = batch.messages[batch.neighbor[link]].choice
            if batch.direction[link] & HEARS and choice != DEFER and last_seen_by[choice] != v:
                last_seen_by[choice], colors = v, colors + 1
        if colors > batch.episodes[e].dimensions:
            _fail(batch, v, undo)


@njit(cache=True)
def _mark_undecodable(batch: Batch, e: int, undo: NDArray[np.bool_]) -> None:
    """A receiver that is still deferred fails only if no vector could decode there."""
    episode, terms = batch.episodes[e], batch.terms[batch.first_terms[e] :]
    dimensions, size = np.int64(episode.dimensions), np.int64(episode.antennas * episode.dimensions)
    filters, folded = np.empty((size, size), np.int64), np.empty((size, dimensions), np.int64)
    for v in _touched_receivers(batch, e):
        own, left = batch.messages[v], null_interference(batch, v, terms, filters, folded)
        seen = seen_from(filters, left, own.source, folded)
        if left == 0 or (own.choice != DEFER and is_nulled(seen, left, terms, own.choice - 1)):
            _fail(batch, v, undo)


@njit(cache=True)
def _touched_receivers(batch: Batch, e: int) -> Ints:
    """List the receivers that have a new choice or hear one. No other can have begun to fail."""
    first, touched = batch.first[e], np.zeros(batch.episodes[e].messages, np.bool_)
    for v in range(first, batch.first[e + 1]):
        if batch.messages[v].choice != DEFER and batch.messages[v].changed == batch.episodes[e].step:
            touched[v - first] = True
            for link in range(batch.start[v], batch.start[v + 1]):
                touched[batch.neighbor[link] - first] |= batch.direction[link] & HEARD_BY > 0
    return first + np.flatnonzero(touched)


@njit(cache=True)
def _fail(batch: Batch, v: int, undo: NDArray[np.bool_]) -> None:
    """Blame receiver `v`, and mark it with all that it hears."""
    batch.messages[v].failures += BLAME_UNIT
    undo[v] = True
    for link in range(batch.start[v], batch.start[v + 1]):
        if batch.direction[link] & HEARS:
            undo[batch.neighbor[link]] = True


@njit(cache=True)
def _roll_back(batch: Batch, e: int, undo: NDArray[np.bool_]) -> None:
    episode = batch.episodes[e]
    for v in range(batch.first[e], batch.first[e + 1]):
        message = batch.messages[v]
        if undo[v] and message.choice != DEFER:
            message.before, message.last, message.choice = message.last, message.choice, DEFER
            message.evicted, message.changed = message.changed < episode.step, episode.step
            message.rollbacks += 1
            message.offences += BLAME_UNIT * (not message.evicted)
            episode.deferred += 1
