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
    episodes = batch.episodes
    running, deferred = episodes["running"] > 0, episodes["deferred"].copy()
    episodes["step"] += running
    _assign(batch, actions)
    _roll_back(batch, _clashing(batch))
    local = (episodes["task"] == Task.LOCAL_COLORING) & (episodes["step"] <= episodes["local_until"])
    checked = running & (local | (episodes["task"] == Task.RANK_REDUCTION))
    if checked.any():
        _roll_back(batch, _failing(batch, checked, spans(batch, checked, False)))
    episodes["running"] = running & (episodes["deferred"] > 0) & (episodes["step"] < episodes["limit"])
    finished = running & (episodes["deferred"] == 0)
    gained = (deferred - episodes["deferred"]) / episodes["messages"]
    lost = (running & ~finished & (episodes["running"] == 0)) * (1 - episodes["deferred"] / episodes["messages"])
    return gained + finished * beta * (1 - episodes["step"] / episodes["limit"]) - forfeit * lost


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
    """Both ends of each edge with equal colours. One of the two is always new."""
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
    """The closed in-neighbourhood of each receiver that sees too many colours, or cannot decode."""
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
