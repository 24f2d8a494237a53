"""The one `solve` behind Python, the command line and HTTP."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcg.job import Job
from lcg.request import Request, as_document
from lcg.result import Result
from lcg_core.collector import no_full_collections
from lcg_core.errors import InputError, located
from lcg_core.formats import read_entries
from lcg_solvers.portfolio import BACKTRACKED_AT_ONCE

if TYPE_CHECKING:
    from lcg_models.policy import Policy

PolicyLoader = Callable[[str | None], "Policy"]
Outcome = Result | InputError

AT_ONCE = 512  # Networks whose policy episodes run together


def solve(network: Any, **options: Any) -> Result:
    """The best scheme that can be found for a network, verified exactly, beside an upper bound.

    `network` is a request (a dict), a path, a networkx conflict graph, or a NumPy or SciPy topology matrix.
    `options` are the fields of `Options`; those inside a request override them. Raises `InputError`.
    """
    return next(solve_many([network], **options))


def solve_many(networks: Iterable[Any] | str | os.PathLike[str], **options: Any) -> Iterator[Result]:
    """Results in order, for some networks or for a file of them. Policy episodes are batched across networks."""
    if isinstance(networks, str | os.PathLike):
        requests = _read(Path(networks).expanduser(), options)
    else:
        requests = (Request.of(as_document(network), options) for network in networks)
    while batch := list(islice(requests, AT_ONCE if options.get("engine") == "policy" else 1)):
        for outcome in solve_requests(batch):
            if isinstance(outcome, InputError):
                raise outcome
            yield outcome


def load_policy(folder: str | None) -> "Policy":
    """The policy in a folder, or the shipped one."""
    from lcg_models.policy import Policy

    return Policy.cached(None if folder is None else Path(folder).expanduser())


@no_full_collections()  # One would overrun a short time limit.
def solve_requests(
    requests: Sequence[Request],
    policies: PolicyLoader = load_policy,
    stop: threading.Event | None = None,
    watch: Callable[[Job], None] | None = None,
) -> list[Outcome]:
    """A request that cannot be solved gets its error, and costs the others nothing.

    Setting `stop` ends the search with the best so far. `watch` is given each job as it starts.
    """
    loaded: dict[str | None, Policy] = {}
    outcomes: dict[int, Outcome] = {}
    together: dict[Policy, dict[int, Request]] = {}
    for i, request in enumerate(requests):
        try:
            options = request.options
            policy = None
            if options.loads_policy:
                policy = loaded[options.policy] = loaded.get(options.policy) or policies(options.policy)
            if policy and options.engine == "policy":
                together.setdefault(policy, {})[i] = request
            else:
                outcomes[i] = Job(request, stop, watch).run(policy)
        except InputError as error:
            outcomes[i] = error
    for policy, group in together.items():
        from lcg.episodes import solve_by_policy

        outcomes.update(zip(group, solve_by_policy(policy, list(group.values()), stop, watch), strict=True))
    return [outcomes[i] for i in range(len(requests))]


def solve_easy(requests: Sequence[Request]) -> list[Result | None]:
    """The results of those small requests that the portfolio's first steps settle, as `solve_requests` gives them.

    Each stage runs for all before the next, which keeps its code in the processor's cache: a third less time.
    """
    jobs: dict[int, Job] = {}
    for i, request in enumerate(requests):
        options = request.options
        if (
            options.engine == "auto"
            and options.policy is None
            and request.network.messages <= BACKTRACKED_AT_ONCE
            and not options.streams
        ):
            jobs[i] = Job(request)
            jobs[i].clock.pause()
    settled = {}
    for i, job in jobs.items():
        job.clock.resume()
        if job.portfolio().open():
            settled[i] = job
        job.clock.pause()
    results: list[Result | None] = [None] * len(requests)
    for i, job in settled.items():
        job.clock.resume()
        results[i] = job.result()
    return results


def _read(path: Path, options: dict[str, Any]) -> Iterator[Request]:
    for entry in read_entries(path):
        with located(entry.place):
            request = Request.of(entry.document(), options)
        yield request
