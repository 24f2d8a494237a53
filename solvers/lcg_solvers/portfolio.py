"""Climb a ladder with local search, exact models and bounds side by side, cheapest first.

Work goes in rounds. In each, every open target gets up to twice the slices of the round before, and attempts
go on where they stopped. Slices are counted, not timed, so only the time limit can change the answer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from lcg_solvers.bounds.tightening import longer_acyclic, shannon_on_cores
from lcg_solvers.clock import Clock
from lcg_solvers.exact.backtrack import backtrack
from lcg_solvers.exact.formula import SolverName, Verdict
from lcg_solvers.ladder import Kind, Ladder, Question, Target
from lcg_solvers.methods import Attempt, layering, modelling, searching
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE
from lcg_solvers.search.dsatur import dsatur

SIMPLIFYING_ROUNDS = 3  # Once the bound is met, a simpler scheme of equal DoF is sought up to this round.
BACKTRACKED_AT_ONCE = 200  # Messages
SMALL = 600  # Nodes
BEHIND = 1.3  # The growth of a worker that falls behind
END = object()


@dataclass
class _Worker:
    """It has `share` slices in round 0. The total doubles in each simplifying round, and then grows by `growth`."""

    engine: str
    steps: Iterator[Any]
    share: float
    growth: float = 2
    slices: int = 0
    ended: bool = False

    def work(self, round_: int, clock: Clock) -> Iterator[Any]:
        due = self.share * 2 ** min(round_, SIMPLIFYING_ROUNDS) * self.growth ** max(0, round_ - SIMPLIFYING_ROUNDS)
        while not self.ended and self.slices + 1 <= due and clock.remaining:
            self.slices += 1
            if (step := next(self.steps, END)) is END:
                self.ended = True
            else:
                yield step


class Portfolio:
    """With `search` alone or `exact` alone, it is the engine of that name."""

    def __init__(
        self, ladder: Ladder, clock: Clock, seed: int, search: bool = True, exact: SolverName | None = "cadical"
    ) -> None:
        self._ladder, self._clock, self._seed, self._search = ladder, clock, seed, search
        self._exact = exact if ladder.question.antennas == 1 else None
        self._workers: dict[Target, list[_Worker]] = {}

    def open(self) -> bool:
        """The first steps, which take a small network under a millisecond. Returns whether they settle the question."""
        ladder = self._ladder
        # Backtracking starts with this same greedy descent, so it is the first step of both engines.
        ladder.offer_coloring(dsatur(ladder.network), "search" if self._search else "exact")
        if self._exact == "cadical" and ladder.network.messages <= BACKTRACKED_AT_ONCE:
            self._color_exactly()
        return not ladder.targets() and (ladder.best is not None or ladder.infeasible)

    def run(self) -> None:
        ladder, clock = self._ladder, self._clock
        if self.open() or not clock.remaining:
            return
        self._reduction = Reduction.of(ladder.network, ladder.question.antennas)
        self._rng = np.random.default_rng(self._seed)
        rovers = self._rovers()
        for round_ in count():
            while any(self._attempt(target, round_) for target in ladder.targets()):
                pass
            if not clock.remaining or (ladder.optimal and round_ >= SIMPLIFYING_ROUNDS):
                return
            if not ladder.targets() and self._settled(rovers):
                return
            for rover in () if ladder.optimal else rovers:
                for _ in rover.work(round_, clock):
                    if ladder.optimal or ladder.infeasible:
                        break

    def _rovers(self) -> list[_Worker]:
        """The workers that belong to no one target, and change the ladder themselves."""
        ladder, question, reduction = self._ladder, self._ladder.question, self._reduction
        rovers = [_Worker("bound", longer_acyclic(ladder, self._clock), 1 / 4)]
        if self._exact and (question.kind == Kind.SUBSPACE or question.streams != 1):
            rovers.append(_Worker("bound", shannon_on_cores(ladder, reduction, self._clock, self._rng), 1))
        vectors = question.kind == Kind.SUBSPACE and question.streams != 1
        if self._search and vectors and question.antennas == 1 and not question.dimensions:
            rovers.append(_Worker("search", self._clock.paced(layering(ladder, reduction, self._rng)), 2))
        return rovers

    def _color_exactly(self) -> None:
        """On most small networks this settles orthogonal access in less time than the reduction takes."""
        ladder = self._ladder
        while (targets := ladder.targets()) and (target := targets[0]).kind == Kind.ORTHOGONAL:
            found = backtrack(ladder.network, target.dimensions, ladder.clique, 2 * SLICE)
            if found is Verdict.UNDECIDED:
                return
            if not isinstance(found, Verdict):
                ladder.offer_coloring(found, "exact")
            if target in ladder.targets():
                ladder.close(target, proved=found is Verdict.IMPOSSIBLE)

    def _settled(self, rovers: list[_Worker]) -> bool:
        """With no target left, the rovers still go on where the best DoF was asked for."""
        ladder = self._ladder
        limited = ladder.question != Question(antennas=ladder.question.antennas) and ladder.best is not None
        return ladder.optimal or ladder.infeasible or limited or all(rover.ended for rover in rovers)

    def _attempt(self, target: Target, round_: int) -> bool:
        """Give a target its slices for this round. Returns whether the ladder's targets have changed."""
        ladder = self._ladder
        if target not in self._workers:
            open_targets = ladder.targets()
            self._workers = {t: workers for t, workers in self._workers.items() if t in open_targets}
            self._workers[target] = self._staff(target)
        for worker in self._workers[target]:
            for step in worker.work(min(round_, SIMPLIFYING_ROUNDS) if ladder.optimal else round_, self._clock):
                if step is Verdict.IMPOSSIBLE:
                    ladder.close(target, proved=True)
                    return True
                if step is not Verdict.UNDECIDED:
                    ladder.offer_assignment(target, self._reduction.lift(step, target.streams), worker.engine)
                    if target in ladder.targets():  # There is no time left to verify it.
                        ladder.close(target)
                    return True
        if all(worker.ended for worker in self._workers[target]):
            ladder.close(target)
            return True
        return False

    def _staff(self, target: Target) -> list[_Worker]:
        attempt, workers = Attempt(self._ladder, self._reduction, target, self._rng), []
        share = _share(target, self._ladder)
        # A slice of a solver takes several times as long as one of search, unless its model is tiny.
        tiny = (len(attempt.nodes.arcs) <= 1000, attempt.nodes.messages <= 16, False)[target.kind]
        # On a small network subspace search finds nearly all that the others do, and sooner.
        covered = self._search and self._ladder.question.kind == Kind.SUBSPACE and attempt.nodes.messages <= SMALL
        aside = BEHIND if covered and target.kind > Kind.ORTHOGONAL else 2
        if self._search:
            growth = 2 if target.kind == Kind.SUBSPACE else aside
            workers.append(_Worker("search", searching(attempt), min(share, 1) if tiny else share, growth))
        if self._exact:
            steps = self._clock.paced(modelling(attempt, self._exact))  # In a large model, a slice is long.
            workers.append(_Worker("exact", steps, min(share, 1) / (1 if tiny else 8), aside))
        return workers


def _share(target: Target, ladder: Ladder) -> float:
    """Scalar targets are the cheapest to reach. Of the others, favour one that would meet a Shannon bound."""
    if target.streams == 1:
        return (4, 1, 2)[target.kind]
    favoured = target.streams in (ladder.question.streams, ladder.bound.dof.numerator)
    return (1 if favoured else (1 / 2 if target.streams == 2 else 1 / 8)) * (1 if target.kind == Kind.SUBSPACE else 0.5)
