"""RLlib's PPO, with a training step in which the env runners send finished minibatches straight to the learners."""

import math
import time
import traceback
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError, RayTaskError
from ray.rllib.algorithms.ppo import PPO
from ray.tune import Trainable
from torch import distributed

from lcg.cluster.private import WithoutLogFolder
from lcg.training.learner import DeferralLearner, tensors, weights
from lcg.training.module import Tensors
from lcg.training.runner import DeferralRunner, Rollout, SampleRequest
from lcg_models.inference import Query, total_score
from lcg_models.migration import Arrays
from lcg_models.policy import Policy

SAMPLING = "sampling"  # The tag of the calls to env runners that are under way


class WorkersLostError(RuntimeError):
    """A learner has failed, or every env runner has died. The algorithm cannot go on, but a new one can."""


class DeferralPPO(WithoutLogFolder, PPO):
    """With `overlap`, a batch is sampled by weights that are one update old. PPO's ratio is taken against those."""

    weights: Arrays  # The learners' latest

    def iterate(self, fraction: float, seed: tuple[int, ...]) -> dict[str, float]:
        """Sample and learn once, a `fraction` of the way through the run, and return the figures."""
        self._fraction, self._seed = fraction, seed
        self.train()
        return self._figures

    def training_step(self) -> None:
        began, self._requests, ppo = time.monotonic(), 0, self.config.learner_config_dict["ppo"]
        while not self._send_to_learners(rollouts := self._collect()):
            pass
        sampled = time.monotonic()
        if ppo.overlap and self.config.num_env_runners:
            self._sample_async()
        pieces_each = sum(rollout.piece_count for rollout in rollouts) // max(1, self.config.num_learners)
        minibatches = min(self.config.train_batch_size_per_learner // self.config.minibatch_size, max(1, pieces_each))
        lr = ppo.lr_at(self._fraction)
        entropy = ppo.entropy + self._fraction * (0 if ppo.final_entropy is None else ppo.final_entropy - ppo.entropy)
        learn = partial(_learn, minibatches=minibatches, lr=lr, entropy_weight=entropy)
        learned, self.weights = next(answer for answer in self.on_learners(learn) if answer[1] is not None)
        seconds = {"sampling_seconds": sampled - began, "learning_seconds": time.monotonic() - sampled}
        self._figures = _sampling_figures(rollouts) | learned | {"lr": lr} | seconds

    def get_auto_filled_metrics(self, *given: Any, **named: Any) -> dict[str, Any]:
        """Leave out RLlib's deep copy of the configuration, which holds the whole sampler, at every iteration."""
        return Trainable.get_auto_filled_metrics(self, *given, **named)

    def on_learners(self, call: Callable[[DeferralLearner], Any]) -> list[Any]:
        """Make a call on every learner, and return the results.

        If one fails, all are ended: the others would wait for its gradients, and RLlib's own call would wait for them.
        """
        if not self.config.num_learners:
            return [reply.get() for reply in self.learner_group.foreach_learner(call)]
        try:
            return ray.get([actor.apply.remote(call) for actor in self._learner_actors])
        except RayError as error:
            for actor in self._learner_actors:
                ray.kill(actor)
            cause = f"raised {error.cause!r}" if isinstance(error, RayTaskError) else "died"
            raise WorkersLostError(f"a learner {cause}") from error

    @cached_property
    def _learner_actors(self) -> list[Any]:
        replies = self.learner_group.foreach_learner(lambda _: ray.get_runtime_context().current_actor)
        if not all(reply.ok for reply in replies):
            raise WorkersLostError("a learner died")
        return [reply.get() for reply in replies]

    def tensors(self) -> Tensors:
        return self.on_learners(tensors)[0]

    def total_score(self, policy: Policy, queries: Sequence[Query]) -> float | None:
        """Spread validation over the remote env runners. Return None if there is none, or if one dies meanwhile."""
        if not (healthy := self.env_runner_group.healthy_worker_ids()):
            return None
        calls = [partial(_total_score, policy, queries[i :: len(healthy)]) for i in range(len(healthy))]
        totals = self.env_runner_group.foreach_env_runner(calls, local_env_runner=False, remote_worker_ids=healthy)
        return sum(totals) if len(totals) == len(healthy) else None

    def _request(self, runners: int) -> SampleRequest:
        """Share the batch between the runners that are left. The pieces are whole minibatches where they can be."""
        config, self._requests = self.config, self._requests + 1
        steps = math.ceil(config.total_train_batch_size / runners)
        seed = *self._seed, self._requests
        return SampleRequest(self.weights, steps, min(steps, config.minibatch_size), seed, self._fraction)

    def _sample_async(self) -> None:
        group = self.env_runner_group
        if runners := group.num_healthy_remote_workers():
            group.foreach_env_runner_async(partial(_sample, request=self._request(runners)), SAMPLING)

    def _collect(self) -> list[Rollout]:
        """Return the next batch. A runner that dies is left out until RLlib has restored it."""
        group = self.env_runner_group
        if not self.config.num_env_runners:
            return [group.local_env_runner.sample(request=self._request(1))]
        if not group.num_in_flight_async_reqs(SAMPLING):
            self._sample_async()
        answers = group.fetch_ready_async_reqs(tags=SAMPLING, timeout_seconds=None)
        answers = sorted(answers, key=lambda answer: answer[0])
        if not group.num_healthy_remote_workers():
            raise WorkersLostError("no env runner is left")
        for _, answer in answers:
            if isinstance(answer, _Failure):
                raise answer.error
        return [answer for _, answer in answers]

    def _send_to_learners(self, rollouts: list[Rollout]) -> bool:
        """Give each learner its share of the pieces. Say whether all have some, without which none can learn."""
        sent = [(rollout.pieces, rollout.piece_count) for rollout in rollouts]
        return bool(sent) and all(self.on_learners(partial(_receive, sent=sent)))


class _Failure:
    """This carries a fault in a runner's own code to the driver. Raised there, it would count as a death."""

    def __init__(self, error: Exception) -> None:
        self.error = error


def _sample(runner: DeferralRunner, request: SampleRequest) -> Rollout | _Failure:
    try:
        return runner.sample(request=request)
    except Exception as error:
        error.add_note("In an env runner:\n" + traceback.format_exc())
        return _Failure(error)


def _total_score(policy: Policy, queries: Sequence[Query], _: DeferralRunner) -> float:
    return total_score(policy, queries)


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
    figures = {"steps": sum(r.steps for r in rollouts), "runner_seconds": sum(r.cpu_seconds for r in rollouts)}
    if returns := [value for rollout in rollouts for value in rollout.returns]:
        figures["episode_return"] = float(np.mean(returns))
        figures["episode_length"] = float(np.mean([value for rollout in rollouts for value in rollout.lengths]))
    return figures
