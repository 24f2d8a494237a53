"""RLlib's PPO, with a training step in which the env runners send finished minibatches straight to the learners."""

import logging
import math
import time
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from operator import methodcaller
from typing import Any

import numpy as np
import ray
from ray.rllib.algorithms.ppo import PPO
from ray.tune import Trainable
from torch import distributed

from lcg.training.driven import Driven, WorkersLostError, own_actor
from lcg.training.learner import DeferralLearner, weights
from lcg.training.runner import DeferralRunner, Rollout, SampleRequest
from lcg_models.inference import Query, scores
from lcg_models.migration import Arrays
from lcg_models.policy import Policy

SAMPLING, DRAWING = "sample", "draw_ahead"  # An env runner's methods, which also tag the calls to them
PATIENCE, LEAST_PATIENCE = 1.0, 0.02  # Seconds to wait for an env runner that is still drawing

logger = logging.getLogger("lcg")


class DeferralPPO(Driven, PPO):
    """Sampling and learning take turns. While the learners work, remote env runners draw their next instances."""

    _patience = PATIENCE

    def setup(self, config: Any) -> None:
        super().setup(config)
        self._runner_actors = self.env_runner_group.foreach_env_runner(own_actor, local_env_runner=False)

    def cleanup(self) -> None:
        """End the env runners first. RLlib would wait for them to find labels that nobody needs."""
        for actor in self._runner_actors:
            ray.kill(actor)
        super().cleanup()

    def iterate(self, fraction: float, seed: tuple[int, ...]) -> dict[str, float]:
        self._fraction, self._seed = fraction, seed
        self.train()
        return self._figures

    def training_step(self) -> None:
        began, self._requests = time.monotonic(), 0
        while not self._send_to_learners(rollouts := self._collect()):
            pass
        sampled = time.monotonic()
        pieces_each = sum(rollout.piece_count for rollout in rollouts) // max(1, self.config.num_learners)
        minibatches = min(self._minibatches, max(1, pieces_each))
        lr, entropy = self.ppo.lr_at(self._fraction, self.config.lr), self.ppo.entropy_at(self._fraction)
        learn = partial(_learn, minibatches=minibatches, lr=lr, entropy_weight=entropy)
        learned, self.weights = next(answer for answer in self.on_learners(learn) if answer[1] is not None)
        seconds = {"sampling_seconds": sampled - began, "learning_seconds": time.monotonic() - sampled}
        self._figures = _sampling_figures(rollouts) | learned | seconds

    def get_auto_filled_metrics(self, *given: Any, **named: Any) -> dict[str, Any]:
        """Leave out RLlib's deep copy of the configuration, which holds the whole sampler, at every iteration."""
        return Trainable.get_auto_filled_metrics(self, *given, **named)

    def scores(self, policy: Policy, queries: Sequence[Query]) -> list[float] | None:
        """Spread validation over the remote env runners. Return None if there is none, or if one dies meanwhile."""
        if not (ready := self._ready_runners()):
            return None
        calls = [partial(_scores, policy, queries[i :: len(ready)]) for i in range(len(ready))]
        parts = self.env_runner_group.foreach_env_runner(calls, local_env_runner=False, remote_worker_ids=ready)
        return [score for part in parts for score in part] if len(parts) == len(ready) else None

    @property
    def _minibatches(self) -> int:
        return self.config.train_batch_size_per_learner // self.config.minibatch_size

    def _request(self, runners: int) -> SampleRequest:
        """Share the batch between the runners that are ready. Each has a piece in every minibatch, if it can."""
        config, self._requests = self.config, self._requests + 1
        steps = math.ceil(config.total_train_batch_size / runners)
        piece_steps = min(math.ceil(steps / self._minibatches), config.minibatch_size)
        return SampleRequest(self.weights, steps, piece_steps, (*self._seed, self._requests), self._fraction)

    def _collect(self) -> list[Rollout]:
        """Return the next batch. A runner that dies is left out until RLlib has restored it."""
        if not self.config.num_env_runners:
            return [self.env_runner_group.local_env_runner.sample(request=self._request(1))]
        if not (ready := self._ready_runners()):
            raise WorkersLostError("no env runner is left")
        self._ask(ready, SAMPLING, request=self._request(len(ready)))
        rollouts = self._answers(SAMPLING, None)
        self._ask(ready, DRAWING)
        return [rollouts[runner] for runner in sorted(rollouts)]

    def _ready_runners(self) -> list[int]:
        """Wait until at least half of the runners have drawn their instances. One label can take half a minute.

        At first the others get time to catch up, so that a seed repeats a run. Once one is left out, that is lost.
        """
        healthy = self.env_runner_group.healthy_worker_ids
        ready: set[int] = set()
        while 2 * len(ready) < len(healthy()):
            self._ask([runner for runner in healthy() if runner not in ready], DRAWING)
            ready.update(self._answers(DRAWING, self._patience))
            if self._patience == PATIENCE and 0 < len(ready) < len(healthy()):
                logger.info("An env runner is slow to draw its instances. Batches now start without slow ones.")
                self._patience = LEAST_PATIENCE
        return sorted(ready)

    def _ask(self, runners: list[int], method: str, **given: Any) -> None:
        """Start a method on each of the runners, unless its last call there is still unanswered."""
        call = partial(_carrying_faults, methodcaller(method, **given))
        self.env_runner_group.foreach_env_runner_async(call, method, remote_worker_ids=runners)

    def _answers(self, method: str, seconds: float | None) -> dict[int, Any]:
        """Wait for the calls of a method, and return what it gave on each runner that has answered."""
        answers = dict(self.env_runner_group.fetch_ready_async_reqs(tags=method, timeout_seconds=seconds))
        for answer in answers.values():
            if isinstance(answer, _Failure):
                raise answer.error
        return answers

    def _send_to_learners(self, rollouts: list[Rollout]) -> bool:
        """Give each learner its share of the pieces. Say whether all have some, without which none can learn."""
        sent = [(rollout.pieces, rollout.piece_count) for rollout in rollouts]
        return bool(sent) and all(self.on_learners(partial(_receive, sent=sent)))


class _Failure:
    """This carries a fault in a runner's own code to the driver. Raised there, it would count as a death."""

    def __init__(self, error: Exception) -> None:
        self.error = error


def _carrying_faults(call: Callable[[DeferralRunner], Any], runner: DeferralRunner) -> Any:
    try:
        return call(runner)
    except Exception as error:
        error.add_note("In an env runner:\n" + traceback.format_exc())
        return _Failure(error)


def _scores(policy: Policy, queries: Sequence[Query], _: DeferralRunner) -> list[float]:
    return scores(policy, queries)


def share_of(sent: list[tuple[Any, int]], rank: int, learners: int) -> list[tuple[Any, slice]]:
    """Given each runner's pieces and their number, say which of them a learner takes.

    Its pieces follow each other, so it fetches from few runners. Learners repeat pieces only if there are too few.
    """
    firsts = list(accumulate((count for _, count in sent), initial=0))
    begin = rank * firsts[-1] // learners
    end = max(begin + 1, (rank + 1) * firsts[-1] // learners)
    return [
        (pieces, slice(max(0, begin - first), end - first))
        for (pieces, count), first in zip(sent, firsts, strict=False)
        if begin - count < first < end
    ]


def _receive(learner: DeferralLearner, sent: list[tuple[Any, int]]) -> int:
    return learner.receive(share_of(sent, _rank(), max(1, learner.config.num_learners)))


def _learn(learner: DeferralLearner, **settings: Any) -> tuple[dict[str, float], Arrays | None]:
    """All learners end with the same weights, so only the first sends them."""
    return learner.learn(**settings), None if _rank() else weights(learner)


def _rank() -> int:
    return distributed.get_rank() if distributed.is_initialized() else 0


def _sampling_figures(rollouts: list[Rollout]) -> dict[str, float]:
    figures = {
        "env_runners": len(rollouts),
        "steps": sum(rollout.steps for rollout in rollouts),
        "runner_seconds": sum(rollout.cpu_seconds for rollout in rollouts),
        "drawing_seconds": sum(rollout.drawing_seconds for rollout in rollouts),
    }
    if returns := [value for rollout in rollouts for value in rollout.returns]:
        figures["episode_return"] = float(np.mean(returns))
        figures["episode_length"] = float(np.mean([value for rollout in rollouts for value in rollout.lengths]))
    return figures
