"""`lcg evaluate`: policies and baselines on the same networks, with the same options."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lcg.cluster.connection import ray_cluster, total_cpus
from lcg.solving.dispatch import load_policy, solve_requests
from lcg.solving.job import Job
from lcg.solving.options import Options
from lcg.solving.request import Request
from lcg.tasks.solutions import solve
from lcg.tasks.topology import keeps_constraint
from lcg_core.answers.scheme import Scheme
from lcg_core.errors import InputError
from lcg_core.verifiers.scheme import decoding_fault
from lcg_envs.instance import Instance, Task
from lcg_models.policy import Policy

BASELINES = ("sli", "tabucol", "search")
CHUNK_NETWORKS = 25  # In one task: enough for a policy to work on together, and few enough to spread over a cluster.

logger = logging.getLogger("lcg")

Problems = Sequence[Request] | Sequence[Instance]


class Attempt(NamedTuple):
    """The value is the DoF or the task's score, and None without a valid answer."""

    value: float | None
    seconds: float


@dataclass(frozen=True)
class Entrant:
    """An entrant is a policy, a `baseline` function of the user's, or else the engine of its name."""

    name: str
    policy: Policy | None = None
    baseline: Callable[[Any, float], Any] | None = None


@dataclass(frozen=True)
class Contest:
    """In a contest, each entrant tries each of a named set of requests, or of a task's instances."""

    networks: str
    problems: Problems
    entrants: Sequence[Entrant]
    options: Options  # Requests have their own.

    @property
    def measure(self) -> str:
        return "dof" if isinstance(self.problems[0], Request) else "score"

    @property
    def task(self) -> Task:
        """Return the task whose `score_mode` holds. A DoF counts as the scores of a task without one do."""
        return first.task if isinstance(first := self.problems[0], Instance) else Task()


Attempts = dict[str, list[Attempt]]  # For each entrant's name


def compare(
    contests: Sequence[Contest], address: str | None = None, watch: Callable[[float], object] = lambda _: None
) -> list[Attempts]:
    """Hold each contest, here or on the Ray cluster at `address`. `watch` hears of the share done."""
    results: list[Attempts] = [{entrant.name: [] for entrant in contest.entrants} for contest in contests]
    chunks = [
        (attempts[entrant.name], (entrant, contest.problems[begin : begin + CHUNK_NETWORKS], contest.options, begin))
        for contest, attempts in zip(contests, results, strict=True)
        for begin in range(0, len(contest.problems), CHUNK_NETWORKS)
        for entrant in contest.entrants
    ]
    calls = [call for _, call in chunks]
    answers = _on_cluster(calls, address) if address else (_attempts(*call) for call in calls)
    for done, ((its_own, _), answer) in enumerate(zip(chunks, answers, strict=True), 1):
        its_own += answer
        watch(done / len(chunks))
    return results


def _attempts(entrant: Entrant, problems: Sequence[Any], options: Options, first: int) -> list[Attempt]:
    """Add each problem's number, from `first` on, to its seed. With one seed for all, luck would not average out."""
    if entrant.baseline:
        with _printing_to_stderr():
            return [_by_baseline(entrant.name, entrant.baseline, problem, options.time_limit) for problem in problems]
    attempt = _on_requests if isinstance(problems[0], Request) else _on_instances
    if entrant.policy:  # A torch network's first pass loads code, which must not count against its time.
        attempt(entrant, problems[:1], options.model_copy(update={"samples": 1, "steps": 1}), first)
    return attempt(entrant, problems, options, first)


def _on_instances(entrant: Entrant, instances: Sequence[Instance], options: Options, first: int) -> list[Attempt]:
    if entrant.policy is None:
        raise InputError(f"the engine {entrant.name} answers for networks, and not for the instances of a task")
    seeds = [options.seed + first + i for i in range(len(instances))]
    asked = options.samples, options.steps, seeds, options.time_limit
    solutions = solve(instances[0].task, entrant.policy, instances, *asked)
    return [Attempt(None if one.choices is None else one.score, one.seconds) for one in solutions]


def _on_requests(entrant: Entrant, requests: Sequence[Request], options: Options, first: int) -> list[Attempt]:
    """Solve and verify. A policy that is built for too few colours refuses a network, which counts as unsolved."""
    policy, jobs = entrant.policy, list[Job]()
    chosen = {"engine": "policy" if policy else entrant.name, "policy": None}
    chosen |= options.model_dump(include=options.model_fields_set & {"samples", "steps", "time_limit"})
    own = [
        replace(one, options=one.options.model_copy(update=chosen | {"seed": one.options.seed + number}))
        for number, one in enumerate(requests, first)
    ]
    outcomes = list(solve_requests(own, (lambda _: policy) if policy else load_policy, watch=jobs.append))
    spent = {id(job.request): job.clock.elapsed for job in jobs}
    return [
        Attempt(None, spent.get(id(request), 0.0))
        if isinstance(one, InputError)
        else Attempt(float(one.dof) if one.dof else None, one.seconds)
        for request, one in zip(own, outcomes, strict=True)
    ]


def _by_baseline(
    name: str, baseline: Callable[[Any, float], Any], problem: Request | Instance, limit: float
) -> Attempt:
    """Time a function of the user's, and check its answer as a policy's is checked."""
    began = time.perf_counter()
    answer = baseline(problem if isinstance(problem, Instance) else problem.network, limit)
    seconds = time.perf_counter() - began
    if answer is None:
        return Attempt(None, seconds)
    if (answer := np.asarray(answer)).dtype.kind not in "biu" or not answer.size:
        raise InputError(f"{name} must return whole numbers or None, not an array of {answer.dtype} {answer.shape}")
    value = (_score if isinstance(problem, Instance) else _dof)(name, problem, answer.astype(np.int64))
    if value is None:
        logger.warning("An answer of %s is not valid, and counts as unsolved", name)
    return Attempt(value, seconds)


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """Keep what a baseline prints, from Python or from a solver's C code, out of our tables and our JSON."""
    stdout = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(stdout, 1)
        os.close(stdout)


def _score(name: str, instance: Any, choices: Any) -> float | None:
    size, candidates = instance.network.messages, instance.candidates
    if choices.shape != (size,) or not 0 <= choices.min() <= choices.max() < candidates:
        raise InputError(f"{name} must return a candidate from 0 to {candidates - 1} for each of {size} messages")
    return instance.score(choices) if keeps_constraint(instance, choices) else None


def _dof(name: str, request: Any, answer: Any) -> float | None:
    if answer.ndim not in (1, 2, 3) or (answer.ndim == 1 and answer.min() < 0):
        raise InputError(f"{name} must return a colour from 0, a vector or several vectors for each message")
    scheme = (
        Scheme.orthogonal(answer) if answer.ndim == 1 else Scheme(answer.reshape(len(answer), -1, answer.shape[-1]))
    )
    fault = decoding_fault(request.network, scheme.precoders, antennas=request.options.antennas)
    return None if fault else float(scheme.dof)


def _on_cluster(calls: Sequence[tuple[Entrant, Problems, Options, int]], address: str) -> Iterator[list[Attempt]]:
    """The weights and the networks travel with the tasks, so the nodes need no shared storage."""
    with ray_cluster(address):
        import ray

        if not total_cpus():
            raise InputError(f"the Ray cluster at {address} has no CPU")
        task = ray.remote(num_cpus=1)(_attempts)
        yield from map(ray.get, [task.remote(*call) for call in calls])
