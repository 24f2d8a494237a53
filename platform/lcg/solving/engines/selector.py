"""The K-selector: which K, r and b to ask of the policy, in what order, and for how long."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from lcg.solving.engines.interface import Problem
from lcg_core.problem.network import Ints
from lcg_envs.batch import DEFER
from lcg_envs.instance import Constraint, Instance
from lcg_models.card import Card
from lcg_models.inference import Outcome, Query
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.state import Kind, SearchState, Target
from lcg_solvers.structure.reduction import Reduction

SPARE_COLORS = 2  # The lowest r can need more than χ colours.
MOST_SPLIT_NODES = 128  # Episodes on a larger split graph are slow, so more streams are then tried only on request.
LESSER_SHARE = 8  # A target of a narrower kind than was asked for, or with more streams, gets one episode in so many.
MOST_FRESH_NODES = 32  # A larger network starts each target from the best scheme so far, as its first steps are dear.


@dataclass(eq=False)
class Pursuit:
    """A pursuit is a query for a target, which is given more samples each time, and its last outcome."""

    query: Query
    outcome: Outcome | None = None


Turns = Generator[Pursuit, None, bool]


class Selector:
    """A selector chooses a problem's queries for the policy of this `card`, and offers what they find.

    The instances are on the reduced network. Greedy colouring chooses the first K and nothing more.
    """

    def __init__(self, problem: Problem, reduction: Reduction, card: Card) -> None:
        self._problem, self._state, self._reduction, self._card = problem, problem.state, reduction, card
        self._greedy = int(dsatur(problem.state.network).max()) + 1
        self._pursuits: dict[Target, list[Pursuit]] = {}
        self.lacked_candidates = False
        self.winner: tuple[Query, int] | None = None  # The query and the sample behind the best scheme

    def turns(self) -> Generator[Pursuit, None, None]:
        """Yield a pursuit whenever it is due more episodes. The caller plays them, and sets its outcome.

        After a first colouring, the targets are the easiest of each kind that would improve on the best. They take
        turns in rounds, and each round doubles their episodes, until they have had all their samples.
        """
        state, clock, samples = self._state, self._problem.clock, self._problem.samples
        if not (state.question.colors or state.question.dimensions):
            first = colors = min(self._greedy, self._card.architecture.candidates or self._greedy)
            while state.best is None and clock.remaining and colors <= 2 * self._greedy + 8:
                yield from self._pursue(Target(Kind.ORTHOGONAL, 1, colors), samples)
                colors += 1 + (colors - first) // 2
        for round_ in count():
            changed = True
            while changed:
                changed = False
                for target in state.targets():
                    favoured = target.kind == state.question.kind and target.streams == (state.question.streams or 1)
                    due = min(samples, max(1, 2**round_ // (1 if favoured else LESSER_SHARE)))
                    if changed := (yield from self._pursue(target, due)):
                        break
            if not (clock.remaining and (targets := state.targets())):
                return
            self._pursuits = {target: self._pursuits[target] for target in targets if target in self._pursuits}

    def _pursue(self, target: Target, due: int) -> Turns:
        """Bring a target up to so many episodes, and say whether the state's targets have changed."""
        state, problem = self._state, self._problem
        if not problem.clock.remaining:
            return False
        if target not in self._pursuits:
            self._pursuits[target] = [Pursuit(self._query(target, instance)) for instance in self._instances(target)]
        for pursuit in self._pursuits[target]:
            if problem.clock.remaining and (pursuit.outcome is None or pursuit.outcome.played < due):
                pursuit.query = replace(pursuit.query, samples=due, seconds=problem.clock.remaining)
                yield pursuit
                if pursuit.outcome and pursuit.outcome.choices is not None:
                    self._offer(target, pursuit.query, pursuit.outcome.choices, pursuit.outcome.sample)
                    return True
        if given_up := due == problem.samples or not self._pursuits[target]:
            state.close(target)
        return given_up

    def _offer(self, target: Target, query: Query, choices: Ints, sample: int) -> None:
        state, instance, chosen = self._state, query.instance, self._reduction.lift(choices, target.streams)
        before, has_vectors = state.best, instance.constraint == Constraint.RANK_REDUCTION
        state.offer_assignment(target, instance.with_reserve.vectors[chosen] if has_vectors else chosen, "policy")
        if state.best is not before:
            self.winner = query, sample
        if state.best is None or target in state.targets():  # It was of no use, or there is no time to verify it.
            state.close(target)

    def _instances(self, target: Target) -> list[Instance]:
        """List the instances that would reach a target. A policy that is built for fewer colours cannot play some."""
        state, version, (kind, streams, dimensions) = self._state, self._card.instance_version, target
        if streams not in (1, state.question.streams) and state.network.messages * streams > MOST_SPLIT_NODES:
            return []
        nodes, antennas = self._reduction.network.split(streams), state.question.antennas
        if kind == Kind.SUBSPACE or antennas > 1:
            asking = Instance.rank_reduction if kind == Kind.SUBSPACE else Instance.time_slots
            repeats = (kind, streams) == (Kind.ONE_TO_ONE, 1)  # Orthogonal access asks for the same time slots.
            instances = [] if repeats else [asking(nodes, min(dimensions, nodes.messages), antennas, version)]
        elif kind == Kind.ORTHOGONAL:
            instances = [Instance.coloring(nodes, min(dimensions, 2 * self._greedy + 8), version)]
        else:
            instances = [
                Instance.local_coloring(nodes, colors, dimensions, version)
                if colors > dimensions
                else Instance.coloring(nodes, colors, version)
                for colors in _palettes(state, target, self._greedy)
            ]
        most = self._card.architecture.candidates
        playable = [instance for instance in instances if not most or instance.candidates <= most]
        self.lacked_candidates |= len(playable) < len(instances)
        return playable

    def _query(self, target: Target, instance: Instance) -> Query:
        problem, known = self._problem, self._state.best_up_to(target.kind, target.streams)
        query = Query(instance, problem.samples, problem.steps, problem.seed, stop=problem.clock.stop)
        large = instance.network.messages > MOST_FRESH_NODES and instance.constraint != Constraint.LOCAL_COLORING
        if not (large and query.continuing and known and known.streams == target.streams):
            return query
        vectors = known.of_messages(self._reduction.kept).precoders.reshape(instance.network.messages, -1)
        return replace(query, start=_kept_choices(instance, vectors))


def _kept_choices(instance: Instance, vectors: Ints) -> Ints:
    """Keep the choices of the messages whose `vectors` are still candidates without the least used axes."""
    axes = np.sort(np.argsort(-np.count_nonzero(vectors, axis=0), kind="stable")[: instance.dimensions])
    offered = (
        instance.vectors
        if instance.constraint == Constraint.RANK_REDUCTION
        else np.eye(instance.candidates, dtype=np.int64)
    )
    widened = np.zeros((len(offered), vectors.shape[1]), np.int64)
    widened[:, axes] = offered[:, : len(axes)]
    modulus = instance.network.field or 2**62
    choice_of = {row.tobytes(): c + 1 for c, row in enumerate(widened % modulus) if row.any()}
    choices = np.array([choice_of.get(row.tobytes(), DEFER) for row in vectors % modulus])
    choices[choices.argmin()] = DEFER  # An episode needs something to do, even if an axis was not used at all.
    return choices


def _palettes(state: SearchState, target: Target, greedy: int) -> list[int]:
    """Return the numbers of colours to try: a roomy one, a tight one, and any that was asked for.

    A split graph is first coloured plainly.
    """
    _, streams, dimensions = target
    coloring = state.found.get((Kind.ORTHOGONAL, 1))
    tight = max(streams * (coloring.dimensions if coloring else greedy), dimensions + 1)
    palettes = [tight + SPARE_COLORS, tight]
    if streams > 1 and streams * len(state.clique) <= dimensions:
        palettes.insert(0, dimensions)
    if allowed := state.palette(streams):
        palettes.append(min(allowed, 2 * tight))
    most = min(allowed or max(palettes), streams * state.network.messages)
    return list(dict.fromkeys(min(colors, most) for colors in palettes))
