"""Run local search, exact models and bounds side by side on one network, cheapest first.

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
from lcg_solvers.methods import Attempt, layering, modelling, searching
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE_WORK
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.state import Kind, Question, SearchState, Target

SIMPLIFYING_ROUNDS = 3  # Once the bound is met, a simpler scheme of equal DoF is sought up to this round.
MOST_BACKTRACKED_MESSAGES = 200  # Up to here, backtracking usually settles a colouring before other work begins.
MOST_COVERED_NODES = 600  # Up to here, subspace search finds nearly all that the other methods do, and sooner.
COVERED_GROWTH = 1.3  # Those other methods' slices then grow by this factor a round, where the rest double.
MOST_TINY_ARCS = 1000  # A colouring model of this size is so small that its slices are as short as those of search.
MOST_TINY_NODES = 16  # The same holds for a local colouring model of this size.
END = object()


@dataclass
class _Worker:
    """A worker runs one method a slice at a time.

    It has `share` slices in round 0. The total doubles in each simplifying round, and then grows by `growth`.
    """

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
    """A portfolio shares the work on one network between its methods. `search` and `exact` say which take part."""

    def __init__(
        self, state: SearchState, clock: Clock, seed: int, search: bool = True, exact: SolverName | None = "cadical"
    ) -> None:
        self._state, self._clock, self._seed, self._search = state, clock, seed, search
        self._exact = exact if state.question.antennas == 1 else None
        self._workers: dict[Target, list[_Worker]] = {}
        self._opened = self._settled_at_once = False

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
        state, clock = self._state, self._clock
        if not self._opened:
            self.open()
        if self._settled_at_once or not clock.remaining:
            return
        self._reduction = Reduction.of(state.network, state.question.antennas)
        self._rng = np.random.default_rng(self._seed)
        network_workers = self._network_workers()
        for round_ in count():
            while any(self._attempt(target, round_) for target in state.targets()):
                pass
            if not clock.remaining or (state.optimal and round_ >= SIMPLIFYING_ROUNDS):
                return
            if not state.targets() and self._settled(network_workers):
                return
            for worker in () if state.optimal else network_workers:
                for _ in worker.work(round_, clock):
                    if state.optimal or state.infeasible:
                        break

    def _network_workers(self) -> list[_Worker]:
        """Return the workers that serve no single target: they tighten the bound, or stack layers."""
        state, question, reduction = self._state, self._state.question, self._reduction
        network_workers = [_Worker("bound", longer_acyclic(state, self._clock), 1 / 4)]
        if self._exact and (question.kind == Kind.SUBSPACE or question.streams != 1):
            network_workers.append(_Worker("bound", shannon_on_cores(state, reduction, self._clock, self._rng), 1))
        vectors = question.kind == Kind.SUBSPACE and question.streams != 1
        if self._search and vectors and question.antennas == 1 and not question.dimensions:
            network_workers.append(_Worker("search", self._clock.paced(layering(state, reduction, self._rng)), 2))
        return network_workers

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

    def _settled(self, network_workers: list[_Worker]) -> bool:
        """Say whether to stop when no target is left. Where the best DoF was asked for, `network_workers` go on."""
        state = self._state
        limited = state.question != Question(antennas=state.question.antennas) and state.best is not None
        return state.optimal or state.infeasible or limited or all(worker.ended for worker in network_workers)

    def _attempt(self, target: Target, round_: int) -> bool:
        """Give a target its slices for this round, and say whether the state's targets have changed."""
        state = self._state
        if target not in self._workers:
            open_targets = state.targets()
            self._workers = {t: workers for t, workers in self._workers.items() if t in open_targets}
            self._workers[target] = self._target_workers(target)
        for worker in self._workers[target]:
            for step in worker.work(min(round_, SIMPLIFYING_ROUNDS) if state.optimal else round_, self._clock):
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

    def _target_workers(self, target: Target) -> list[_Worker]:
        attempt, workers = Attempt(self._state, self._reduction, target, self._rng), []
        share = _share(target, self._state)
        # A slice of a solver takes several times as long as one of search, unless its model is tiny.
        tiny = (len(attempt.nodes.arcs) <= MOST_TINY_ARCS, attempt.nodes.messages <= MOST_TINY_NODES, False)[
            target.kind
        ]
        covered = (
            self._search and self._state.question.kind == Kind.SUBSPACE and attempt.nodes.messages <= MOST_COVERED_NODES
        )
        other_growth = COVERED_GROWTH if covered and target.kind > Kind.ORTHOGONAL else 2
        if self._search:
            growth = 2 if target.kind == Kind.SUBSPACE else other_growth
            workers.append(_Worker("search", searching(attempt), min(share, 1) if tiny else share, growth))
        if self._exact:
            steps = self._clock.paced(modelling(attempt, self._exact))  # In a large model, a slice is long.
            workers.append(_Worker("exact", steps, min(share, 1) / (1 if tiny else 8), other_growth))
        return workers


def _share(target: Target, state: SearchState) -> float:
    """Return a target's slices in round 0. Scalar targets get most, and then one that would meet a Shannon bound."""
    if target.streams == 1:
        return (4, 1, 2)[target.kind]
    favoured = target.streams in (state.question.streams, state.bound.dof.numerator)
    return (1 if favoured else (1 / 2 if target.streams == 2 else 1 / 8)) * (1 if target.kind == Kind.SUBSPACE else 0.5)
