"""What a method is given: the search's state, the reduced network, a clock and randomness, and perhaps a target."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.clock import Clock
from lcg_solvers.state import Kind, SearchState, Target
from lcg_solvers.structure.reduction import Reduction

# A method is a generator, which yields the work of each step. A unit of work takes about a nanosecond.
Steps = Iterator[int]
SolverName = Literal["cadical", "gurobi"]

MOST_STREAMS = 64  # Of a scheme that is built. A request can ask for no more.
MOST_DIMENSIONS = 256  # A server verifies no more by default, and exact ranks grow slow.
SLICE_WORK = 2_000_000  # A step should take about this much, as the clock is read only between steps.


@dataclass(eq=False)
class Context:
    """`engines` say which methods take part, and `solve_part` runs the same ones on another state."""

    state: SearchState
    reduction: Reduction
    clock: Clock
    rng: np.random.Generator
    engines: Collection[str]
    solver: SolverName
    solve_part: Callable[[SearchState], Steps]

    def offer_built(self, scheme: Scheme, kind: Kind, in_field: bool = False) -> None:
        """Offer a scheme for the reduced network, unless a small field has multiplied its streams too far."""
        if scheme.streams <= max(MOST_STREAMS, self.state.question.streams or 1):
            is_whole = self.reduction.network is self.state.network  # A long code takes a while to copy.
            self.state.offer(
                scheme if is_whole else scheme.of_messages(self.reduction.stand_in), kind, "search", in_field
            )


@dataclass(eq=False)
class Attempt(Context):
    """An attempt pursues one target on the reduced network. Its assignments are for the split network, `nodes`."""

    target: Target
    settled: bool = False

    @cached_property
    def nodes(self) -> Network:
        return self.reduction.network.split(self.target.streams)

    def as_nodes(self, messages: list[int]) -> list[int]:
        streams = self.target.streams
        return [v * streams + k for v in self.reduction.among_kept(messages) for k in range(streams)]

    def offer(self, assignment: Ints, engine: str) -> None:
        """Offer the colours or the vectors that reach the target, which ends the attempt."""
        self.state.offer_assignment(self.target, self.reduction.lift(assignment, self.target.streams), engine)
        self.settled = True
        if self.target in self.state.targets():  # There is no time left to verify them.
            self.state.close(self.target)

    def refute(self) -> None:
        """Record that the target is proved to be out of reach, which ends the attempt."""
        self.state.close(self.target, proved=True)
        self.settled = True

    def start(self, kind: Kind) -> Scheme | None:
        """Return the best scheme so far of at most `kind`, restated for the kept messages and the target's streams."""
        streams = self.target.streams
        if (best := self.state.best_up_to(kind, streams)) is None:
            return None
        best = best.of_messages(self.reduction.kept)
        return best.repeated(streams // best.streams) if streams > best.streams else best

    @property
    def usual_colors(self) -> int:
        """Return as many colours as the best colouring so far would take."""
        coloring = self.state.found.get((Kind.ORTHOGONAL, 1))
        colors = coloring.dimensions if coloring else len(self.state.clique)
        return max(colors * self.target.streams, self.target.dimensions + 1)
