"""The transition and the reward, written once for training and inference."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from lcg_core.network import HEARS, Ints
from lcg_envs.batch import DEFER, Batch
from lcg_envs.instance import Task
from lcg_envs.spans import Spans, spans


def advance(batch: Batch, actions: Ints, beta: float = 0.0, forfeit: float = 0.0) -> NDArray[np.float64]:
    """Take one step in every running episode, in place, and return each episode's reward.

    `actions` has an entry for each message: DEFER, or 1 + a candidate. It counts only where the message
    is deferred. The reward is the change in the share of assigned messages, plus β(B − t)/B on
    finishing at step t. An episode that ends unfinished gives `forfeit` of its share back. Without that,
    it pays to sit on a dead end with one message left, rather than undo others and try again.
    """
    deferred, checked = _begin_step(batch, actions)
    return _end_step(batch, deferred, checked, spans(batch, checked, False), float(beta), float(forfeit))


@njit(cache=True, nogil=True)
def _begin_step(batch: Batch, actions: Ints) -> tuple[Ints, NDArray[np.bool_]]:
    """Return how many messages each episode had deferred, and whether its receivers must be checked."""
    deferred, checked = np.empty(len(batch.episodes), np.int64), np.empty(len(batch.episodes), np.bool_)
    for e, episode in enumerate(batch.episodes):
        episode.step += episode.running > 0
        local = episode.task == Task.LOCAL_COLORING and episode.step <= episode.local_until
        deferred[e], checked[e] = (
            episode.deferred,
            episode.running > 0 and (local or episode.task == Task.RANK_REDUCTION),
        )
    _assign(batch, actions)
    _roll_back(batch, _clashing(batch))
    return deferred, checked


@njit(cache=True, nogil=True)
def _end_step(
    batch: Batch, deferred: Ints, checked: NDArray[np.bool_], found: Spans, beta: float, forfeit: float
) -> NDArray[np.float64]:
    _roll_back(batch, _failing(batch, checked, found))
    rewards = np.zeros(len(deferred))
    for e, episode in enumerate(batch.episodes):
        if episode.running:
            rewards[e] = (deferred[e] - episode.deferred) / episode.messages
            if episode.deferred == 0:
                rewards[e] += beta * (1 - episode.step / episode.limit)
            elif episode.step >= episode.limit:
                rewards[e] -= forfeit * (1 - episode.deferred / episode.messages)
            episode.running = episode.deferred > 0 and episode.step < episode.limit
    return rewards


@njit(cache=True)
def _assign(batch: Batch, actions: Ints) -> None:
    for e, episode in enumerate(batch.episodes):
        if episode.running:
            for v in range(batch.first[e], batch.first[e + 1]):
                message = batch.messages[v]
                if message.choice == DEFER and DEFER < actions[v] <= episode.candidates:
                    message.choice, message.changed = actions[v], episode.step
                    episode.deferred -= 1


@njit(cache=True)
def _clashing(batch: Batch) -> NDArray[np.bool_]:
    """Mark both ends of each edge with equal colours. One of the two is always new."""
    undo = np.zeros(len(batch.messages), np.bool_)
    for e, episode in enumerate(batch.episodes):
        if episode.running and episode.task != Task.RANK_REDUCTION:
            for v in range(batch.first[e], batch.first[e + 1]):
                message = batch.messages[v]
                if message.choice != DEFER and message.changed == episode.step:
                    for link in range(batch.start[v], batch.start[v + 1]):
                        if batch.messages[batch.neighbor[link]].choice == message.choice:
                            undo[v] = undo[batch.neighbor[link]] = True
    return undo


@njit(cache=True)
def _failing(batch: Batch, checked: NDArray[np.bool_], found: Spans) -> NDArray[np.bool_]:
    """Mark the closed in-neighbourhood of each receiver that sees too many colours, or cannot decode."""
    undo = np.zeros(len(batch.messages), np.bool_)
    for e, episode in enumerate(batch.episodes):
        if not checked[e]:
            continue
        for v in range(batch.first[e], batch.first[e + 1]):
            choice = batch.messages[v].choice
            if episode.task == Task.LOCAL_COLORING:
                fails = found.rank[v] + (choice != DEFER) > episode.dimensions
            elif choice == DEFER:
                fails = found.rank[v] == episode.dimensions  # No vector could decode here.
            else:
                fails = found.heard[found.first_cell[v] + choice - 1]
            if fails:
                undo[v] = True
                for link in range(batch.start[v], batch.start[v + 1]):
                    if batch.direction[link] & HEARS:
                        undo[batch.neighbor[link]] = True
    return undo


@njit(cache=True)
def _roll_back(batch: Batch, undo: NDArray[np.bool_]) -> None:
    for e, episode in enumerate(batch.episodes):
        for v in range(batch.first[e], batch.first[e + 1]):
            message = batch.messages[v]
            if undo[v] and message.choice != DEFER:
                message.before, message.last, message.choice = message.last, message.choice, DEFER
                message.evicted, message.changed = message.changed < episode.step, episode.step
                message.rollbacks += 1
                episode.deferred += 1
