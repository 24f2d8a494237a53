"""`lcg evaluate`: policies and baselines on the same networks, with the same options."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import fmean
from typing import Any

from lcg.cluster.connection import ray_cluster, total_cpus
from lcg.evaluation.statistics import Estimate, duration, mean_dof, wilson
from lcg.requests.request import Request
from lcg.solving.dispatch import Watch, load_policy, solve_requests
from lcg.solving.job import Job
from lcg_core.errors import InputError
from lcg_core.text.wording import markdown_table, printable
from lcg_models.policy import Policy

FORMAT = 1
BASELINES = ("sli", "tabucol", "search")
CHUNK_NETWORKS = 25  # In one task: enough for a policy to work on together, and few enough to spread over a cluster.

Reached = tuple[Fraction, float]  # The DoF that was reached, or 0, and the seconds that it took


@dataclass(frozen=True)
class Entrant:
    """An entrant is an engine, with the policy that it runs if it needs one."""

    name: str
    engine: str
    policy: Policy | None = None


@dataclass(frozen=True)
class Score:
    """This is how one entrant did on one set of networks. A network without a scheme counts as DoF 0."""

    networks: str
    count: int
    name: str
    version: str | None  # Of the policy
    best: Estimate  # The share on which it reached the highest DoF that any entrant did
    dof: Estimate
    unsolved: int
    seconds: float  # The mean for one network

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"best": self.best._asdict(), "dof": self.dof._asdict()}


def compare(
    entrants: Sequence[Entrant],
    sets: Mapping[str, Sequence[Request]],
    address: str | None = None,
    watch: Callable[[int, int], None] = lambda *_: None,
) -> list[Score]:
    """Score each entrant on each named set, here or on the Ray cluster at `address`. `watch` hears of the progress."""
    tasks = [
        (name, entrant, requests[begin : begin + CHUNK_NETWORKS])
        for name, requests in sets.items()
        for entrant in entrants
        for begin in range(0, len(requests), CHUNK_NETWORKS)
    ]
    attempts: dict[str, dict[str, list[Reached]]] = {name: {entrant.name: [] for entrant in entrants} for name in sets}
    chunks = [task[1:] for task in tasks]
    answers = _on_cluster(chunks, address) if address else (_attempts(*chunk) for chunk in chunks)
    for done, ((name, entrant, _), answer) in enumerate(zip(tasks, answers, strict=True), 1):
        attempts[name][entrant.name] += answer
        watch(done, len(tasks))
    return [_score(name, entrant, by_entrant) for name, by_entrant in attempts.items() for entrant in entrants]


def table(scores: Sequence[Score]) -> str:
    header = ["Networks", "Count", "Entrant", "Reaches the best DoF", "Mean DoF", "Unsolved", "Time for each"]
    rows = [
        [printable(s.networks), s.count, printable(s.name), str(s.best), str(s.dof), s.unsolved, duration(s.seconds)]
        for s in scores
    ]
    return markdown_table(header, rows)


def _attempts(entrant: Entrant, requests: Sequence[Request]) -> list[Reached]:
    """Solve and verify. A policy that is built for too few colours refuses a network, which counts as unsolved."""
    if entrant.policy:  # A torch network's first pass loads code, which must not count against its time.
        _outcomes(entrant, requests[:1], samples=1, steps=1)
    jobs: list[Job] = []
    outcomes = _outcomes(entrant, requests, jobs.append)
    spent = {id(job.request.network): job.clock.elapsed for job in jobs}
    return [
        (Fraction(0), spent.get(id(request.network), 0.0))
        if isinstance(one, InputError)
        else (one.dof or Fraction(0), one.seconds)
        for request, one in zip(requests, outcomes, strict=True)
    ]


def _outcomes(entrant: Entrant, requests: Sequence[Request], watch: Watch | None = None, **options: int) -> list[Any]:
    chosen = {"engine": entrant.engine, "policy": None, **options}
    own = [replace(request, options=request.options.model_copy(update=chosen)) for request in requests]
    policy = entrant.policy
    return list(solve_requests(own, (lambda _: policy) if policy else load_policy, watch=watch))


def _on_cluster(chunks: Sequence[tuple[Entrant, Sequence[Request]]], address: str) -> Iterator[list[Reached]]:
    """The weights and the networks travel with the tasks, so the nodes need no shared storage."""
    with ray_cluster(address):
        import ray

        if not total_cpus():
            raise InputError(f"the Ray cluster at {address} has no CPU")
        task = ray.remote(num_cpus=1)(_attempts)
        yield from map(ray.get, [task.remote(*chunk) for chunk in chunks])


def _score(networks: str, entrant: Entrant, attempts: Mapping[str, list[Reached]]) -> Score:
    highest = [max(dof for dof, _ in on_one) for on_one in zip(*attempts.values(), strict=True)]
    dofs, seconds = zip(*attempts[entrant.name], strict=True)
    return Score(
        networks,
        len(dofs),
        entrant.name,
        entrant.policy.card.version if entrant.policy else None,
        wilson([0 < dof == best for dof, best in zip(dofs, highest, strict=True)]),
        mean_dof([float(dof) for dof in dofs]),
        dofs.count(0),
        fmean(seconds),
    )
