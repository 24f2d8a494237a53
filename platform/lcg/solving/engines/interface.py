"""The interface of an engine: it takes problems, and improves the best scheme or the bound of each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lcg_core.errors import InputError
from lcg_core.runtime.clock import Clock
from lcg_solvers.context import SolverName
from lcg_solvers.state import SearchState

if TYPE_CHECKING:
    from lcg_models.policy import Policy


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem is all that an engine is given for one network.

    `state` holds the network and the question, and takes the engine's schemes and bounds. `clock` is paused, and the
    engine runs it while it works on this problem. The other fields are the request's options of the same names.
    """

    state: SearchState
    clock: Clock
    seed: int
    samples: int
    steps: int
    solver: SolverName
    policy: "Policy | None"


# An engine yields once for each problem, in order, when it is done with it: None, or why it had to refuse it.
Run = Callable[[Sequence[Problem]], Iterator[InputError | None]]


def one_at_a_time(solve: Callable[[Problem], None]) -> Run:
    """Make an engine of a function that works on a single problem. Its clock runs for the length of the call."""

    def run(problems: Sequence[Problem]) -> Iterator[InputError | None]:
        for problem in problems:
            try:
                with problem.clock.running():
                    solve(problem)
            except InputError as refusal:
                yield refusal
            else:
                yield None

    return run
