"""The policy engine. The episodes of all its problems take their steps together, in one pool."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lcg.solving.engines.interface import Problem
from lcg.solving.engines.selector import Pursuit, Selector
from lcg_core.errors import InputError
from lcg_core.runtime.clock import Clock
from lcg_models.inference import Outcome, Pool
from lcg_models.policy import Policy
from lcg_solvers.state import SearchState
from lcg_solvers.structure.reduction import Reduction

OPENING_SHARE = 1 / 3  # Of the time limit, for a policy that opens `auto`. Search is quicker, so it keeps the most.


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
