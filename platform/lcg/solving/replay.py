"""Solve a network by the policy, and play again the episode that gave the answer. The page shows it step by step."""

import threading
from typing import Any

from lcg.solving.engines.policy import finished_searches
from lcg.solving.job import Job
from lcg.solving.request import Request
from lcg.solving.results.result import Result
from lcg_envs.instance import Constraint
from lcg_models.inference import episode
from lcg_models.policy import Policy


def replay(
    policy: Policy, request: Request, stop: threading.Event | None = None
) -> tuple[Result, dict[str, Any] | None]:
    """Return the result, and its episode in JSON's types. The episode has a node for each stream.

    A message that was set aside is shown doing what the message that it copies does. If `kept` is true, the first
    step holds the choices that were kept from the scheme before.
    """
    job = Job(request, stop, policy=policy)
    (search,) = finished_searches([job.problem])
    if search.refusal:
        raise search.refusal
    if search.selector.winner is None or job.divided.factor > 1:  # Its episodes were on a smaller network.
        return job.result(), None
    query, sample = search.selector.winner
    instance = query.episode_instance(sample)
    streams = instance.network.messages // search.reduction.network.messages
    steps = [
        [search.reduction.lift(part, streams).tolist() for part in step] for step in episode(policy, query, sample)
    ]
    vectors = instance.vectors.tolist() if instance.constraint == Constraint.RANK_REDUCTION else None
    return job.result(), {
        "task": instance.constraint.name.lower(),
        "streams": streams,
        "candidates": instance.candidates,
        "dimensions": instance.dimensions,
        "vectors": vectors,
        "kept": query.start is not None,
        "steps": [{"actions": actions, "choices": choices} for actions, choices in steps],
    }
