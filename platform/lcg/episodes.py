"""The policy engine: the K-selectors of many requests, with their episodes in one batch."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic

from lcg.job import Job
from lcg.request import Request
from lcg.result import Result
from lcg.selector import climb_by_policy
from lcg_core.errors import InputError
from lcg_core.network import Ints
from lcg_envs.instance import Task
from lcg_envs.vectors import candidate_vectors
from lcg_models.inference import Key, Outcome, Pool, Trial, episode
from lcg_models.policy import Policy

OPENING_SHARE = 1 / 3


class Climb:
    """A job and the trial that its selector waits on. The job's clock runs only while it is worked on."""

    def __init__(self, policy: Policy, job: Job) -> None:
        self.job, self._most = job, policy.card.architecture.candidates
        self._selector = climb_by_policy(job.ladder, job.clock)
        self._refused = False
        self.winner: tuple[Trial, int] | None = None  # The trial and the sample behind the best answer
        job.clock.pause()
        self.trial = self._next_trial(None)

    def answer(self, outcome: Outcome) -> None:
        job, trial, before = self.job, self.trial, self.job.ladder.best
        job.clock.charge(outcome.seconds)
        if outcome.late:
            job.clock.limit = 0
        self.trial = self._next_trial(outcome.choices)
        if trial and job.ladder.best is not before:
            self.winner = trial, outcome.sample

    def outcome(self) -> Result | InputError:
        if self._refused and not self.job.ladder.best and self.job.request.options.dimensions is None:
            return InputError(f"this policy is built for {self._most} colours, and the network needs more")
        with self.job.clock.running():
            return self.job.result()

    def _next_trial(self, assignment: Ints | None) -> Trial | None:
        clock, options = self.job.clock, self.job.request.options
        with clock.running():
            try:
                instance = self._selector.send(assignment)
                while self._most and instance.candidates > self._most:
                    self._refused, instance = True, self._selector.send(None)
            except StopIteration:
                return None
        return Trial(instance, options.samples, options.steps, options.seed, clock.remaining, clock.stop)


class Climbs(Generic[Key]):
    """Jobs whose episodes run in one pool. Each job's clock counts its own work, and its share of each step."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._pool: Pool[tuple[Key, Climb]] = Pool(policy)
        self._ended: list[tuple[Key, Climb]] = []

    def __len__(self) -> int:
        return len(self._pool) + len(self._ended)

    def add(self, key: Key, job: Job) -> Climb:
        self._go_on(key, climb := Climb(self._policy, job))
        return climb

    def step(self) -> list[tuple[Key, Climb]]:
        """Returns the climbs that have ended."""
        for (key, climb), outcome in self._pool.step():
            climb.answer(outcome)
            self._go_on(key, climb)
        ended, self._ended = self._ended, []
        return ended

    def finish(self) -> None:
        while self:
            self.step()

    def _go_on(self, key: Key, climb: Climb) -> None:
        if climb.trial:
            self._pool.add((key, climb), climb.trial)
        else:
            self._ended.append((key, climb))


def solve_by_policy(
    policy: Policy,
    requests: Sequence[Request],
    stop: threading.Event | None = None,
    watch: Callable[[Job], None] | None = None,
) -> list[Result | InputError]:
    climbs: Climbs[None] = Climbs(policy)
    begun: list[Climb | InputError] = []
    for request in requests:
        try:
            begun.append(climbs.add(None, Job(request, stop, watch)))
        except InputError as error:
            begun.append(error)
    climbs.finish()
    return [climb.outcome() if isinstance(climb, Climb) else climb for climb in begun]


def open_with_policy(policy: Policy, job: Job) -> None:
    """Leave the policy's best schemes on the job's ladder, and every target open for the other engines."""
    opening = Job(job.request, job.clock.stop)
    opening.clock.limit = job.clock.limit * OPENING_SHARE
    _alone(policy, opening)
    job.cut_short = opening.clock.cut_short
    for (kind, _), scheme in opening.ladder.found.items():
        job.ladder.offer(scheme, kind, "policy")


def replay(policy: Policy, request: Request) -> tuple[Result, dict[str, Any] | None]:
    """Solve by the policy, and play again the episode that gave the answer. Its nodes are the split network's."""
    climb = _alone(policy, Job(request))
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


def _alone(policy: Policy, job: Job) -> Climb:
    climbs: Climbs[None] = Climbs(policy)
    climb = climbs.add(None, job)
    climbs.finish()
    return climb
