"""Run a policy on instances of a task."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from lcg.cluster.storage import Location, local_policy
from lcg_core.errors import InputError
from lcg_core.problem.network import Ints
from lcg_envs.instance import Instance, Task
from lcg_models.inference import Query, assign
from lcg_models.policy import Policy


class Solution(NamedTuple):
    """`choices` have passed the task's check. They are None, and the score is 0, if no episode gave any that do."""

    choices: Ints | None
    score: float
    seconds: float


def solve(
    task: Task,
    policy: Policy | Location,
    instances: Sequence[Instance],
    samples: int = 20,
    steps: int = 32,
    seed: int = 0,
    time_limit: float = math.inf,
) -> list[Solution]:
    """Play up to `samples` episodes of at most `steps` steps on each instance, and return the best of each."""
    if min(samples, steps) < 1:
        raise InputError("samples and steps are at least 1")
    policy = policy if isinstance(policy, Policy) else Policy.cached(local_policy(policy))
    if task.extra_inputs > (known := policy.card.architecture.extra_inputs):
        raise InputError(f"the task has {task.extra_inputs} extra inputs, and the policy was trained with {known}")
    version = policy.card.instance_version
    own = [replace(one, task=task, version=min(one.version, version)) for one in instances]
    outcomes = assign(policy, [Query(instance, samples, steps, seed, time_limit) for instance in own])
    return [Solution(outcome.choices, outcome.score, outcome.seconds) for outcome in outcomes]
