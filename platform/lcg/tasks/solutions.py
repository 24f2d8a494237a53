"""Run a policy on instances of a task."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lcg.cluster.storage import Location, local_policy
from lcg_core.errors import InputError
from lcg_core.problem.network import Ints
from lcg_envs.instance import Instance, Task
from lcg_models.inference import Query, assign
from lcg_models.policy import Policy


class Solution(NamedTuple):
    """`choices` have passed the task's check. If no episode gave any, they are None, with the score of no answer."""

    choices: Ints | None
    score: float
    seconds: float


def solve(
    task: Task,
    policy: Policy | Location,
    instances: Sequence[Instance],
    samples: int = 20,
    steps: int = 32,
    seed: int | Iterable[int] = 0,
    time_limit: float = math.inf,
) -> list[Solution]:
    """Play up to `samples` episodes of at most `steps` steps on each instance, and return the best of each.

    Instances that share a `seed` share their random numbers, and so their luck. For a mean, give a seed for each.
    """
    if min(samples, steps) < 1:
        raise InputError("samples and steps are at least 1")
    policy = policy if isinstance(policy, Policy) else Policy.cached(local_policy(policy))
    check_fits(task, policy)
    own = [played(replace(one, task=task), policy) for one in instances]
    seeds = seed if isinstance(seed, Iterable) else [seed] * len(own)
    outcomes = assign(policy, [Query(one, samples, steps, at, time_limit) for one, at in zip(own, seeds, strict=True)])
    return [Solution(outcome.choices, outcome.score, outcome.seconds) for outcome in outcomes]


def check_fits(task: Task, policy: Policy) -> None:
    for count in ("extra_inputs", "extra_edge_inputs"):
        if (given := getattr(task, count)) > (known := getattr(policy.card.architecture, count)):
            raise InputError(f"the task has {given} {count.replace('_', ' ')}, and the policy was trained with {known}")


def played(instance: Instance, policy: Policy) -> Instance:
    """Return the instance under the rules that the policy was trained with."""
    return replace(instance, version=min(instance.version, policy.card.instance_version))
