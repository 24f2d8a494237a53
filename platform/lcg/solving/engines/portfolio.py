"""The engines `auto`, `search` and `exact` are one portfolio, with all of its methods or with some."""

from collections.abc import Iterator, Sequence
from functools import partial

from lcg.solving.engines.interface import Problem, one_at_a_time
from lcg_core.errors import InputError
from lcg_solvers.portfolio import MOST_BACKTRACKED_MESSAGES, Portfolio


def _run(problems: Sequence[Problem], engines: tuple[str, ...]) -> Iterator[InputError | None]:
    portfolios = {
        problem: Portfolio(problem.state, problem.clock, problem.seed, engines, problem.solver) for problem in problems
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


auto = partial(_run, engines=("search", "exact"))
search = partial(_run, engines=("search",))
exact = partial(_run, engines=("exact",))
