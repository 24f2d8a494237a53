"""The policy engine: K-selectors of many requests in step, so that their episodes run in one batch."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from lcg.job import Job
from lcg.request import Request
from lcg.result import Result
from lcg.selector import climb_by_policy
from lcg_core.errors import InputError
from lcg_core.network import Ints
from lcg_envs.instance import Instance, Task
from lcg_envs.vectors import candidate_vectors
from lcg_models.inference import Trial, assign, episode
from lcg_models.policy import Policy

OPENING_SHARE = 1 / 3


def solve_by_policy(
    policy: Policy,
    requests: Sequence[Request],
    stop: threading.Event | None = None,
    watch: Callable[[Job], None] | None = None,
) -> list[Result | InputError]:
    """Each request's clock counts its own work, and its share of each batch."""
    climbs: list[_Climb | InputError] = []
    for request in requests:
        try:
            climbs.append(_Climb(policy, Job(request, stop, watch)))
        except InputError as error:
            climbs.append(error)
    _run(policy, [climb for climb in climbs if isinstance(climb, _Climb)], stop)
    return [climb.outcome() if isinstance(climb, _Climb) else climb for climb in climbs]


def open_with_policy(policy: Policy, job: Job) -> None:
    """Leave the policy's best schemes on the job's ladder, and every target open for the other engines."""
    opening = Job(job.request, job.clock.stop)
    opening.clock.limit = job.clock.limit * OPENING_SHARE
    _run(policy, [_Climb(policy, opening)], job.clock.stop)
    job.cut_short = opening.clock.cut_short
    for (kind, _), scheme in opening.ladder.found.items():
        job.ladder.offer(scheme, kind, "policy")


def replay(policy: Policy, request: Request) -> tuple[Result, dict[str, Any] | None]:
    """Solve by the policy, and play again the episode that gave the answer. Its nodes are the split network's."""
    _run(policy, [climb := _Climb(policy, Job(request))], None)
    if isinstance(result := climb.outcome(), InputError):
        raise result
    if climb.winner is None:
        return result, None
    instance = climb.winner[0].instance
    vectors = candidate_vectors(instance.dimensions).tolist() if instance.task == Task.RANK_REDUCTION else None
    return result, {
        "task": instance.task.name.lower(),
        "streams": instance.network.messages // request.network.messages,
        "candidates": instance.candidates,
        "dimensions": instance.dimensions,
        "vectors": vectors,
        "steps": [{"actions": a.tolist(), "choices": c.tolist()} for a, c in episode(policy, *climb.winner)],
    }


class _Climb:
    """A job and the instance that its selector waits on. The job's clock runs only while it is worked on."""

    def __init__(self, policy: Policy, job: Job) -> None:
        self.job, self._most = job, policy.card.architecture.candidates
        self._selector = climb_by_policy(job.ladder, job.clock)
        self._refused: Instance | None = None
        self.instance: Instance | None = None
        self.winner: tuple[Trial, int] | None = None  # The trial and the sample behind the best answer
        job.clock.pause()
        self.answer(None)

    def answer(self, assignment: Ints | None) -> None:
        with self.job.clock.running():
            try:
                self.instance = self._selector.send(assignment)
                while self._most and self.instance.candidates > self._most:
                    self._refused, self.instance = self.instance, self._selector.send(None)
            except StopIteration:
                self.instance = None

    def outcome(self) -> Result | InputError:
        if self._refused and not self.job.ladder.best and self.job.request.options.dimensions is None:
            return InputError(f"this policy is built for {self._most} colours, and the network needs more")
        with self.job.clock.running():
            return self.job.result()


def _run(policy: Policy, climbs: list[_Climb], stop: threading.Event | None) -> None:
    while waiting := [(climb, climb.instance) for climb in climbs if climb.instance]:
        trials = []
        for climb, instance in waiting:
            options = climb.job.request.options
            trials.append(Trial(instance, options.samples, options.steps, options.seed, climb.job.clock.remaining))
        for (climb, _), trial, outcome in zip(waiting, trials, assign(policy, trials, stop), strict=True):
            climb.job.clock.charge(outcome.seconds)
            if outcome.late:
                climb.job.clock.limit = 0
            before = climb.job.ladder.best
            climb.answer(outcome.choices)
            if climb.job.ladder.best is not before:
                climb.winner = trial, outcome.sample
