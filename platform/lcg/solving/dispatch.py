"""Every request is solved here: it becomes a job, goes to its engine, and is verified."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from lcg.cluster.storage import local_policy
from lcg.solving.engines import ENGINES
from lcg.solving.engines.interface import Problem, Run
from lcg.solving.job import Job
from lcg.solving.request import Request
from lcg.solving.results.result import Result
from lcg_core.errors import InputError
from lcg_core.runtime.collector import no_full_collections

if TYPE_CHECKING:
    from lcg_models.policy import Policy

PolicyLoader = Callable[[str | None], "Policy"]
Outcome = Result | InputError
Watch = Callable[[Job], None]

MOST_TOGETHER = 512  # Networks for an engine that works on many at once. More would only hold back the first result.


def load_policy(folder: str | None) -> "Policy":
    """Return the policy in a folder or at a URI, or the shipped one."""
    from lcg_models.policy import Policy  # The other engines start sooner without the policy's kernels.

    return Policy.cached(None if folder is None else local_policy(folder))


def works_together(options: Mapping[str, Any]) -> bool:
    """Say whether these options, which are not yet checked, name an engine that works on many networks at once."""
    return any(engine.together and name == options.get("engine") for name, engine in ENGINES.items())


def solve_requests(
    requests: Sequence[Request],
    policies: PolicyLoader = load_policy,
    stop: threading.Event | None = None,
    watch: Watch | None = None,
) -> Iterator[Outcome]:
    """Yield each request's result in order, or the error that stands in its place and costs the others nothing.

    Setting `stop` ends each search with its best so far. `watch` is given each job as its turn comes.
    """
    with no_full_collections():  # One would overrun a short time limit.
        policies = cache(policies)
        jobs = [_job(request, policies, stop) for request in requests]
        problems: dict[str, list[Problem]] = defaultdict(list)
        for job in jobs:
            if isinstance(job, Job):
                problems[job.request.options.engine].append(job.problem)
        runs = {name: _imported(ENGINES[name].run)(its_own) for name, its_own in problems.items()}
    for job in jobs:
        if isinstance(job, InputError):
            yield job
            continue
        if watch:
            watch(job)
        with no_full_collections():
            outcome = next(runs[job.request.options.engine]) or job.result()
        yield outcome


def _job(request: Request, policies: PolicyLoader, stop: threading.Event | None) -> Job | InputError:
    options = request.options
    try:
        policy = policies(options.policy) if options.loads_policy else None
        return Job(request, stop, policy=policy if options.uses_policy else None)
    except InputError as error:
        return error


@cache
def _imported(path: str) -> Run:
    return resolve_name(path)
