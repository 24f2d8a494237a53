"""The engines `auto`, `search` and `exact` are one portfolio, with all of its methods or with some."""

from collections.abc import Iterator, Sequence
from functools import partial

from lcg.solving.engines.interface import Problem, one_at_a_time
from lcg_core.errors import InputError
from lcg_solvers.methods import Method
from lcg_solvers.portfolio import MOST_BACKTRACKED_MESSAGES, Portfolio
from lcg_solvers.state import Kind, SearchState

POLICY_MESSAGES = range(50, 501)


def policy_pays(state: SearchState) -> bool:
    """Say whether this is a question on which the shipped policy has measured better than search."""
    question = state.question
    vectors = question.kind == Kind.SUBSPACE and (question.streams or 1) == 1
    return question.antennas > 1 and vectors and state.network.messages in POLICY_MESSAGES


def _run(problems: Sequence[Problem], engines: tuple[str, ...]) -> Iterator[InputError | None]:
    def others(problem: Problem) -> list[Method]:
        if "policy" not in engines or problem.policy or not policy_pays(problem.state):
            return []
        from lcg.solving.engines.policy import (
            as_method,  # Any other question starts sooner without the policy's kernels.
        )

        return [as_method(problem)]

    portfolios = {
        problem: Portfolio(problem.state, problem.clock, problem.seed, engines, problem.solver, others(problem))
        for problem in problems
    }
    # The first steps settle most small networks. Taking them back to back keeps their code in the processor's cache.
    for problem, portfolio in portfolios.items():
        if problem.policy is None and problem.state.network.messages <= MOST_BACKTRACKED_MESSAGES:
            with problem.clock.running():
                portfolio.open()

    def finish(problem: Problem) -> None:
        if problem.policy:
            from lcg.solving.engines.policy import open_with_policy

            open_with_policy(problem)
        portfolios.pop(problem).run()

    return one_at_a_time(finish)(problems)


auto = partial(_run, engines=("search", "exact", "policy"))
search = partial(_run, engines=("search",))
exact = partial(_run, engines=("exact",))
