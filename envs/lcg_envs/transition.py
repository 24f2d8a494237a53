"""The transition and the reward, written once for training and inference."""

from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.receivers import Receivers
from lcg_core.errors import InputError
from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import BLAME_UNIT, DEFER, Batch, next_sibling
from lcg_envs.filters import announce, receivers_of
from lcg_envs.instance import Instance, Step
from lcg_envs.rollback import defer_all, roll_back

BLAME_STEPS = 128  # Blame fades by a factor of e in so many steps.


def advance(
    batch: Batch,
    actions: Ints,
    beta: float = 0.0,
    forfeit: float = 0.0,
    idle_cost: float = 0.0,
    instances: Sequence[Instance] = (),
) -> NDArray[np.float64]:
    """Take one step in every running episode, in place, and return each episode's reward.

    `actions` has an entry for each message: DEFER, or 1 + a candidate. It counts only where the message
    is deferred. The reward is the change in the share of assigned messages, plus β(B − t)/B on
    finishing at step t. By that alone it pays to sit on a dead end with one message left, rather than undo others and
    try again. So an episode that ends unfinished gives `forfeit` of its share back, and a step with no choice costs
    `idle_cost`. Given the episodes' `instances`, their tasks may defer more, and change the reward.
    """
    before = {
        e: batch.choices(e) - 1
        for e, instance in enumerate(instances)
        if instance.task.overrides("defer", "reward") and batch.episodes["running"][e]
    }

    def steps(method: str) -> Iterator[tuple[int, Step]]:
        for e in (e for e in before if instances[e].task.overrides(method)):
            number, limit = (int(batch.episodes[name][e]) for name in ("step", "limit"))
            yield e, Step(instances[e], before[e], batch.choices(e) - 1, number, limit)

    receivers, enforced = receivers_of(batch, 0), np.ones(len(batch.episodes), bool)
    enforced[: len(instances)] = [instance.enforced for instance in instances]
    deferred, rewards = _assign_all(batch, receivers, actions, float(idle_cost))
    marks = np.zeros(len(batch.messages), bool)
    for e, step in steps("defer"):
        marked = np.asarray(step.instance.task.defer(step))
        if (marked.shape, marked.dtype) != (step.choices.shape, bool):
            raise InputError(f"'defer' must return a Boolean for each message, not {marked.dtype} {marked.shape}")
        marks[batch.first[e] :][: len(marked)] = marked
    _settle(batch, receivers, marks, enforced, deferred, rewards, float(beta), float(forfeit))
    for e, step in steps("reward"):
        reward = step.instance.task.reward(step, rewards[e])
        if not (isinstance(reward, Real) and np.isfinite(reward)):
            raise InputError(f"'reward' must return one finite number, not {reward!r:.60}")
        rewards[e] = reward
    return rewards


@kernel(inline="always")
def advance_compiled(batch: Batch, receivers: Receivers, actions: Ints) -> None:
    """This is `advance` for other kernels, which keep the batch's `receivers` from step to step."""
    deferred, rewards = _assign_all(batch, receivers, actions, 0.0)
    _settle(batch, receivers, np.zeros(0, np.bool_), np.ones(len(rewards), np.bool_), deferred, rewards, 0.0, 0.0)


@kernel
def _assign_all(
    batch: Batch, receivers: Receivers, actions: Ints, idle_cost: float
) -> tuple[Ints, NDArray[np.float64]]:
    """Begin a step. Return how many messages each episode had deferred before it, and its reward so far."""
    deferred, rewards = np.zeros(len(batch.episodes), np.int64), np.zeros(len(batch.episodes))
    for e, episode in enumerate(batch.episodes):
        if episode.running:
            deferred[e] = episode.deferred
            episode.step += 1
            _assign(batch, receivers, e, actions)
            rewards[e] -= idle_cost * (episode.deferred == deferred[e])
    return deferred, rewards


@kernel
def _settle(
    batch: Batch,
    receivers: Receivers,
    marks: NDArray[np.bool_],
    enforced: NDArray[np.bool_],
    deferred: Ints,
    rewards: NDArray[np.float64],
    beta: float,
    forfeit: float,
) -> None:
    """End a step: defer what the tasks have marked, then what breaks an `enforced` constraint, and add the rewards."""
    for e, episode in enumerate(batch.episodes):
        if not episode.running:
            continue
        defer_all(batch, receivers, e, marks[batch.first[e] : batch.first[e + 1]])
        if enforced[e]:
            roll_back(batch, receivers, e)
        _blame(batch, e)
        rewards[e] += (deferred[e] - episode.deferred) / episode.messages
        if episode.deferred == 0:
            rewards[e] += beta * (1 - episode.step / episode.limit)
        elif episode.step >= episode.limit:
            rewards[e] -= forfeit * (1 - episode.deferred / episode.messages)
        episode.running = episode.deferred > 0 and episode.step < episode.limit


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
