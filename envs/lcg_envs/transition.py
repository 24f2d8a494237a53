"""The transition and the reward, written once for training and inference."""

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.receivers import Receivers
from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import BLAME_UNIT, DEFER, Batch, next_sibling
from lcg_envs.filters import announce, receivers_of
from lcg_envs.rollback import roll_back

BLAME_STEPS = 128  # Blame fades by a factor of e in so many steps.


def advance(
    batch: Batch, actions: Ints, beta: float = 0.0, forfeit: float = 0.0, idle_cost: float = 0.0
) -> NDArray[np.float64]:
    """Take one step in every running episode, in place, and return each episode's reward.

    `actions` has an entry for each message: DEFER, or 1 + a candidate. It counts only where the message
    is deferred. The reward is the change in the share of assigned messages, plus β(B − t)/B on
    finishing at step t. By that alone it pays to sit on a dead end with one message left, rather than undo others and
    try again. So an episode that ends unfinished gives `forfeit` of its share back, and a step with no choice costs
    `idle_cost`.
    """
    return advance_compiled(batch, receivers_of(batch, 0), actions, float(beta), float(forfeit), float(idle_cost))


@kernel(nogil=True)
def advance_compiled(
    batch: Batch, receivers: Receivers, actions: Ints, beta: float, forfeit: float, idle_cost: float
) -> NDArray[np.float64]:
    """This is `advance` for other kernels, which keep the batch's `receivers` from step to step."""
    rewards = np.zeros(len(batch.episodes))
    for e, episode in enumerate(batch.episodes):
        if not episode.running:
            continue
        deferred = episode.deferred
        episode.step += 1
        _assign(batch, receivers, e, actions)
        rewards[e] -= idle_cost * (episode.deferred == deferred)
        roll_back(batch, receivers, e)
        _blame(batch, e)
        rewards[e] += (deferred - episode.deferred) / episode.messages
        if episode.deferred == 0:
            rewards[e] += beta * (1 - episode.step / episode.limit)
        elif episode.step >= episode.limit:
            rewards[e] -= forfeit * (1 - episode.deferred / episode.messages)
        episode.running = episode.deferred > 0 and episode.step < episode.limit
    return rewards


@kernel
def _assign(batch: Batch, receivers: Receivers, e: int, actions: Ints) -> None:
    episode = batch.episodes[e]
    for v in range(batch.first[e], batch.first[e + 1]):
        message = batch.messages[v]
        if message.choice == DEFER and not message.listens and DEFER < actions[v] <= episode.candidates:
            episode.deferred, node = episode.deferred - 1, v
            while node >= 0:
                batch.messages[node].choice, batch.messages[node].changed = actions[v], episode.step
                announce(batch, receivers, e, node)
                node = next_sibling(batch, node, v)


@kernel
def _blame(batch: Batch, e: int) -> None:
    for v in range(batch.first[e], batch.first[e + 1]):
        message = batch.messages[v]
        message.blame += BLAME_UNIT * (message.choice == DEFER) - message.blame // BLAME_STEPS
