"""Run local search, exact models and bounds side by side on one network, cheapest first.

Work goes in rounds. In each, every open target gets up to twice the slices of the round before, and attempts
go on where they stopped. Slices are counted, not timed, so only the time limit can change the answer.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from lcg_solvers.clock import Clock
from lcg_solvers.exact.backtrack import backtrack
from lcg_solvers.exact.formula import SolverName, Verdict
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE_WORK
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.state import Kind, Question, SearchState, Target
from lcg_solvers.workers import SIMPLIFYING_ROUNDS, Worker, WorkerFactory

MOST_BACKTRACKED_MESSAGES = 200  # Up to here, backtracking usually settles a colouring before other work begins.
END = object()

# The search for the best scheme stops once it has gone without progress for a share of the time limit.
IDLE_SLICES_PER_SECOND = 100  # A slice is nominally 2 ms, so that share is a fifth.
MOST_PROMISING_STREAMS = 4  # A bound that needs more is seldom met, so the network will very likely stay open.
PROMISING_FACTOR = 4  # Any other network gets this many times as long, because many are closed by a late scheme.
USUAL_LIMIT_SECONDS = 10  # A shorter limit counts as this one, so that it changes no result that it does not cut short.
USUAL_MESSAGES = 100  # A larger network makes slower progress, so its allowance grows with the square of its size.


class Portfolio:
    """A portfolio shares the work on one network between its methods. `search` and `exact` say which take part."""

    def __init__(
        self, state: SearchState, clock: Clock, seed: int, search: bool = True, exact: SolverName | None = "cadical"
    ) -> None:
        self._state, self._clock, self._seed, self._search = state, clock, seed, search
        self._exact = exact if state.question.antennas == 1 else None
        self._workers: dict[Target, list[Worker]] = {}
        self._opened = self._settled_at_once = False
        self._slices = self._improved_at = 0
        self._standing: object = None

    def open(self) -> None:
        """Take the first steps, which need under a millisecond on a small network and often settle the question."""
        state, self._opened = self._state, True
        # Backtracking starts with this same greedy descent, so it is the first step of both engines.
        state.offer_coloring(dsatur(state.network), "search" if self._search else "exact")
        if self._exact == "cadical" and state.network.messages <= MOST_BACKTRACKED_MESSAGES:
            self._color_exactly()
        self._settled_at_once = not state.targets() and (state.best is not None or state.infeasible)

    def run(self) -> None:
        """Work until the question is settled, every method has given up or the clock runs out."""
        if not self._opened:
            self.open()
        if not self._settled_at_once:
            for _ in self._rounds():
                pass

    def _rounds(self) -> Iterator[int]:
        """Do the work after `open`, and yield the slices of each round."""
        state, clock = self._state, self._clock
        if not clock.remaining:
            return
        self._reduction = Reduction.of(state.network, state.question.antennas)
        rng = np.random.default_rng(self._seed)
        self._factory = WorkerFactory(state, self._reduction, clock, rng, self._search, self._exact)
        builders, provers = self._factory.builders(self._on_part), self._factory.provers()
        for round_ in count():
            before = self._slices
            while any(self._attempt(target, round_) for target in state.targets()):
                pass
            if not self._goes_on() or (state.optimal and round_ >= SIMPLIFYING_ROUNDS):
                return
            if not state.targets() and self._settled(builders, provers):
                return
            for worker in builders + provers:
                steps = self._work(worker, round_)
                while not (state.optimal or state.infeasible) and next(steps, END) is not END:
                    pass
            yield self._slices - before

    def _work(self, worker: Worker, round_: int) -> Iterator[Any]:
        """Yield the steps that a worker is due by the end of this round."""
        due = worker.due(round_)
        while not worker.ended and worker.slices < due and self._goes_on():
            worker.slices, self._slices = worker.slices + 1, self._slices + 1
            if (step := next(worker.steps, END)) is END:
                worker.ended = True
            else:
                yield step

    def _goes_on(self) -> bool:
        """Say whether there is time left, and whether the scheme or the bound has improved lately enough."""
        state = self._state
        if (standing := (state.best, state.bound)) != self._standing:
            self._standing, self._improved_at = standing, self._slices
        if state.question == Question():
            seconds = max(self._clock.limit, USUAL_LIMIT_SECONDS)
            scale = max(1, self._reduction.network.messages / USUAL_MESSAGES) ** 2
            scale *= PROMISING_FACTOR if state.bound.dof.numerator <= MOST_PROMISING_STREAMS else 1
            if self._slices - self._improved_at > IDLE_SLICES_PER_SECOND * seconds * scale:
                return False
        return self._clock.remaining > 0

    def _on_part(self, part: SearchState) -> Iterator[int]:
        """Solve a part of the network with a portfolio of its own, and yield the slices of each round."""
        portfolio = Portfolio(part, self._clock, self._seed, self._search, self._exact)
        portfolio.open()
        yield 0
        if not part.optimal:
            yield from portfolio._rounds()
            yield 0

    def _color_exactly(self) -> None:
        """Settle orthogonal access by backtracking, which on most small networks is quicker than the reduction."""
        state = self._state
        while (targets := state.targets()) and (target := targets[0]).kind == Kind.ORTHOGONAL:
            found = backtrack(state.network, target.dimensions, state.clique, 2 * SLICE_WORK)
            if found is Verdict.UNDECIDED:
                return
            if not isinstance(found, Verdict):
                state.offer_coloring(found, "exact")
            if target in state.targets():
                state.close(target, proved=found is Verdict.IMPOSSIBLE)

    def _settled(self, builders: list[Worker], provers: list[Worker]) -> bool:
        """Say whether to stop when no target is left. The `provers` go on only where the best DoF was asked for."""
        state = self._state
        limited = state.question != Question(antennas=state.question.antennas) and state.best is not None
        awaited = builders if limited else builders + provers
        return state.optimal or state.infeasible or all(worker.ended for worker in awaited)

    def _attempt(self, target: Target, round_: int) -> bool:
        """Give a target its slices for this round, and say whether the state's targets have changed."""
        state = self._state
        if target not in self._workers:
            open_targets = state.targets()
            self._workers = {t: workers for t, workers in self._workers.items() if t in open_targets}
            self._workers[target] = self._factory.for_target(target)
        for worker in self._workers[target]:
            for step in self._work(worker, min(round_, SIMPLIFYING_ROUNDS) if state.optimal else round_):
                if step is Verdict.IMPOSSIBLE:
                    state.close(target, proved=True)
                    return True
                if step is not Verdict.UNDECIDED:
                    state.offer_assignment(target, self._reduction.lift(step, target.streams), worker.engine)
                    if target in state.targets():  # There is no time left to verify it.
                        state.close(target)
                    return True
        if all(worker.ended for worker in self._workers[target]):
            state.close(target)
            return True
        return False
