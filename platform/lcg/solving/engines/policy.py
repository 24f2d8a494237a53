"""The policy engine. The episodes of all its problems take their steps together, in one pool."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from lcg.solving.engines import patient_samples
from lcg.solving.engines.interface import Problem
from lcg.solving.engines.selector import Pursuit, Selector
from lcg_core.errors import InputError
from lcg_core.runtime.clock import Clock
from lcg_models.inference import Outcome, Pool
from lcg_models.policy import Policy
from lcg_solvers import effort
from lcg_solvers.context import Attempt, Steps
from lcg_solvers.effort import Effort
from lcg_solvers.methods import Method
from lcg_solvers.state import Feature, Kind, SearchState
from lcg_solvers.structure.reduction import Reduction

OPENING_SHARE = 1 / 3  # Of the time limit, for a policy that opens `auto`. Search is quicker, so it keeps the most.
SHARE_BESIDE_SEARCH = 8  # As a method, the policy gets this many times the work of search on the same target.
WORK_PER_CELL = 1_000
WAITING_STEPS = 40  # The policy starts from nothing, so it begins only once search has stalled on a target.


class PolicySearch:
    """This holds one problem's K-selector, and the pursuit whose outcome it waits for.

    The problem's clock counts the selector's work, and the problem's share of each step of the pool.
    """

    def __init__(self, problem: Problem) -> None:
        if problem.policy is None:
            raise ValueError("the policy engine needs a problem with a policy")
        self._problem, self.policy = problem, problem.policy
        with problem.clock.running():
            self.reduction = Reduction.of(problem.state.network, problem.state.question.antennas)
            self.selector = Selector(problem, self.reduction, self.policy.card)
        self._turns = self.selector.turns()
        self._pursuit: Pursuit | None = None

    def go_on(self, pool: "Pool[PolicySearch]", outcome: Outcome | None = None) -> None:
        """Give the selector the outcome of its last query, and add any next one to the pool."""
        clock = self._problem.clock
        if self._pursuit and outcome:
            self._pursuit.outcome = outcome
            clock.charge(outcome.seconds)
            clock.limit = 0 if outcome.late else clock.limit
        with clock.running():
            self._pursuit = next(self._turns, None)
        if self._pursuit:
            pool.add(self, self._pursuit.query, self._pursuit.outcome)

    @property
    def refusal(self) -> InputError | None:
        """A policy that is built for one K cannot serve a network that needs more colours."""
        state, most = self._problem.state, self.policy.card.architecture.candidates
        if self.selector.lacked_candidates and not state.best and state.question.dimensions is None:
            return InputError(f"this policy is built for {most} colours, and found no colouring with so few")
        return None


def run(problems: Sequence[Problem]) -> Iterator[InputError | None]:
    for search in finished_searches(problems):
        yield search.refusal


def finished_searches(problems: Sequence[Problem]) -> list[PolicySearch]:
    """Run the queries of every problem, in a pool for each policy, until no selector has another."""
    searches = [PolicySearch(problem) for problem in problems]
    pools: dict[Policy, Pool[PolicySearch]] = {search.policy: Pool(search.policy) for search in searches}
    for search in searches:
        search.go_on(pools[search.policy])
    for pool in pools.values():
        while pool:
            for search, outcome in pool.step():
                search.go_on(pool, outcome)
    return searches


def open_with_policy(problem: Problem) -> None:
    """Offer the policy's best schemes to the problem, and leave every target open for the other methods."""
    clock = Clock(problem.clock.limit * OPENING_SHARE, problem.clock.stop)
    clock.charge(problem.clock.elapsed)
    state = SearchState(problem.state.network, problem.state.question)
    clock.pause()
    finished_searches([replace(problem, state=state, clock=clock)])
    if clock.cut_short:
        problem.clock.note_skipped_work()
    for (kind, _), scheme in state.found.items():
        problem.state.offer(scheme, kind, "policy")


def as_method(problem: Problem) -> Method:
    """Return a method of the portfolio that runs the policy engine, a few steps at a time, with the shipped policy.

    The engine has a state of its own, so what it finds owes nothing to the other methods.
    """
    network, policy, clock = problem.state.network, Policy.cached(), Clock(math.inf, problem.clock.stop)
    own = SearchState(network, replace(problem.state.question, streams=1))
    pool: Pool[PolicySearch] = Pool(policy)
    clock.pause()

    @cache
    def begin() -> None:
        samples = patient_samples(network.messages)
        PolicySearch(replace(problem, state=own, clock=clock, samples=samples, policy=policy)).go_on(pool)

    def episodes(attempt: Attempt) -> Steps:
        _, streams, dimensions = attempt.target
        if streams > 1:
            return
        yield 0 if pool else WORK_PER_CELL * WAITING_STEPS * network.messages * dimensions**2 // 2  # Cells
        clock.limit = clock.elapsed + problem.clock.remaining
        begin()
        while pool:
            before, clock.limit = pool.cost, clock.elapsed + problem.clock.remaining
            for search, outcome in pool.step():
                search.go_on(pool, outcome)
            if clock.cut_short:
                problem.clock.note_skipped_work()
            if own.best and own.best.scheme.dimensions <= dimensions:
                return attempt.settle(own.best.scheme, own.best.kind, "policy")
            yield WORK_PER_CELL * (pool.cost - before)

    def its_effort(attempt: Attempt) -> Effort:
        return Effort(SHARE_BESIDE_SEARCH * effort.with_antennas(attempt).slices)

    return Method(episodes, Kind.SUBSPACE, "policy", ~Feature.FIELD, its_effort)
