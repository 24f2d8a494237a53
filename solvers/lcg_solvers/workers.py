"""Choose the methods that work on a network, and the share of the work that each gets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lcg_solvers.bounds.tightening import longer_acyclic, proving
from lcg_solvers.clock import Clock
from lcg_solvers.constructions.alignment import along_alignment_sets
from lcg_solvers.constructions.cyclic import cyclic_schemes
from lcg_solvers.constructions.fractional import fractional_coloring
from lcg_solvers.constructions.parts import Solver, composing
from lcg_solvers.exact.formula import SolverName
from lcg_solvers.methods import Attempt, layering, modelling, searching, searching_binary
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE_WORK
from lcg_solvers.search.binary import layer_dimensions
from lcg_solvers.state import Kind, Question, SearchState, Target

SIMPLIFYING_ROUNDS = 3  # Once the bound is met, a simpler scheme of equal DoF is sought up to this round.
MOST_COVERED_NODES = 600  # Up to here, subspace search finds nearly all that the other methods do, and sooner.
COVERED_GROWTH = 1.3  # Those other methods' slices then grow by this factor a round, where the rest double.
MOST_BINARY_MESSAGES = 200  # In a larger network, a scheme over GF(2) too seldom lifts to the integers everywhere.
SLOW_GROWTH = 1.6  # This is the factor for a method that seldom succeeds late, or that the binary search outruns.
FAVOURED_FACTOR = 7  # The target that is likeliest to close the gap then gets about half of all the work.
PROOF_GROWTH = 1.85  # Most proofs come early, and most late gains are schemes.
MOST_TINY_ARCS = 1000  # A colouring model of this size is so small that its slices are as short as those of search.
MOST_TINY_NODES = 16  # The same holds for a local colouring model of this size.


@dataclass
class Worker:
    """A worker runs one method a slice at a time.

    It has `share` slices in round 0. The total doubles in each simplifying round, and then grows by `growth`.
    """

    engine: str
    steps: Iterator[Any]
    share: float
    growth: float = 2
    favoured: Callable[[], bool] | None = None  # While this holds, the share is FAVOURED_FACTOR times as large.
    slices: int = 0
    ended: bool = False

    def due(self, round_: int) -> int:
        """Return how many slices the worker should have done by the end of this round."""
        share = self.share * (FAVOURED_FACTOR if self.favoured and self.favoured() else 1)
        return int(share * 2 ** min(round_, SIMPLIFYING_ROUNDS) * self.growth ** max(0, round_ - SIMPLIFYING_ROUNDS))


@dataclass(frozen=True)
class WorkerFactory:
    """This makes the workers for one network. `search` and `exact` say which kinds of method take part."""

    state: SearchState
    reduction: Reduction
    clock: Clock
    rng: np.random.Generator
    search: bool
    exact: SolverName | None

    def for_target(self, target: Target) -> list[Worker]:
        """Return the workers that attempt one target."""
        state, (kind, streams, dimensions) = self.state, target
        attempt, share, workers = Attempt(state, self.reduction, target, self.rng), _share(target, state), []
        # A slice of a solver takes several times as long as one of search, unless its model is tiny.
        tiny = (len(attempt.nodes.arcs) <= MOST_TINY_ARCS, attempt.nodes.messages <= MOST_TINY_NODES, False)[kind]
        covered = self.search and state.question.kind == Kind.SUBSPACE and attempt.nodes.messages <= MOST_COVERED_NODES
        other_growth = COVERED_GROWTH if covered and kind > Kind.ORTHOGONAL else 2
        if self.search:
            growth = self._growth_of_vector_search(dimensions // streams) if kind == Kind.SUBSPACE else other_growth
            workers.append(Worker("search", searching(attempt), min(share, 1) if tiny else share, growth))
            if kind == Kind.SUBSPACE and self._binary_covers(streams, dimensions):
                favoured = partial(self._has_fewest_streams, target)
                workers.append(Worker("search", searching_binary(attempt), 0.75, favoured=favoured))
        if self.exact:
            steps = self.clock.paced(modelling(attempt, self.exact))  # In a large model, a slice is long.
            workers.append(Worker("exact", steps, min(share, 1) / (1 if tiny else 8), other_growth))
        return workers

    def builders(self, solver_of_parts: Solver) -> list[Worker]:
        """Return the workers that serve no single target, and make schemes with many streams."""
        state, reduction, rng, question = self.state, self.reduction, self.rng, self.state.question
        if not self.search or question.streams == 1 or question.antennas > 1 or question.colors or question.dimensions:
            return []
        builders = [
            Worker("search", self._in_slices(cyclic_schemes(state, rng)), 2),
            Worker("search", self._in_slices(fractional_coloring(state, reduction, self.clock, rng)), 2, SLOW_GROWTH),
        ]
        if question.kind == Kind.SUBSPACE:
            layers, growth = layering(state, reduction, rng), self._growth_of_vector_search(state.next_scalar)
            builders.append(Worker("search", self._in_slices(along_alignment_sets(state, reduction, rng)), 2))
            builders.append(Worker("search", self.clock.paced(layers), 2, growth))
        if question == Question():
            parts = composing(state, reduction, solver_of_parts, proves=bool(self.exact))
            builders.append(Worker("search", self._in_slices(parts), 2))
        return builders

    def provers(self) -> list[Worker]:
        """Return the workers that tighten the bound."""
        state, question = self.state, self.state.question
        provers = [Worker("bound", longer_acyclic(state, self.clock), 1 / 4)]
        if self.exact and (question.kind == Kind.SUBSPACE or question.streams != 1):
            provers.append(Worker("bound", self._in_slices(proving(state, self.reduction, self.rng)), 2, PROOF_GROWTH))
        return provers

    def _in_slices(self, works: Iterator[int]) -> Iterator[None]:
        """Take the steps of a method that yields the work of each, and yield once for each slice in their sum."""
        owed = 0
        for work in self.clock.paced(works):
            slices, owed = divmod(owed + work, SLICE_WORK)
            yield from [None] * slices

    def _has_fewest_streams(self, target: Target) -> bool:
        """Say whether no open target over GF(2) has fewer streams. The others are long shots until it is settled."""
        rivals = (other for other in self.state.targets() if other.kind == Kind.SUBSPACE)
        return not any(other.streams < target.streams and self._binary_covers(*other[1:]) for other in rivals)

    def _growth_of_vector_search(self, dimensions_per_stream: int) -> float:
        return SLOW_GROWTH if self._binary_covers(1, dimensions_per_stream) else 2

    def _binary_covers(self, streams: int, dimensions: int) -> bool:
        small = self.reduction.network.messages <= MOST_BINARY_MESSAGES
        return small and self.state.question.antennas == 1 and layer_dimensions(streams, dimensions) > 0


def _share(target: Target, state: SearchState) -> float:
    """Return a target's slices in round 0. Scalar targets get most, and then one that would meet a Shannon bound."""
    if target.streams == 1:
        return (4, 1, 2)[target.kind]
    favoured = target.streams in (state.question.streams, state.bound.dof.numerator)
    return (1 if favoured else (1 / 2 if target.streams == 2 else 1 / 8)) * (1 if target.kind == Kind.SUBSPACE else 0.5)
