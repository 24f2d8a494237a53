"""The K-selector: which K, r and b to ask of the policy, and in what order."""

from collections.abc import Generator

from lcg_core.problem.network import Ints
from lcg_core.runtime.clock import Clock
from lcg_envs.instance import Instance
from lcg_models.card import Card
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.state import Kind, SearchState, Target
from lcg_solvers.structure.reduction import Reduction

Selector = Generator[Instance, Ints | None, None]

SPARE_COLORS = 2  # The lowest r can need more than χ colours.
MOST_SPLIT_NODES = 128  # Episodes on a larger split graph are slow, so more streams are then tried only on request.


def select_instances(state: SearchState, reduction: Reduction, clock: Clock, card: Card) -> Selector:
    """Yield the instances for the policy of this `card`. The caller sends back each one's assignment, or None.

    The instances are on the reduced network. Greedy colouring chooses the first K and nothing more. A policy that is
    built for fewer colours starts with all that it has.
    Each later target is the easiest that would improve on the best: colouring, then local colouring, then rank
    reduction, then the same on split graphs.
    """
    question, greedy = state.question, int(dsatur(state.network).max()) + 1
    version = card.instance_version
    if not (question.colors or question.dimensions):
        first = colors = min(greedy, card.architecture.candidates or greedy)
        while state.best is None and clock.remaining and colors <= 2 * greedy + 8:
            yield from _ask(state, reduction, Target(Kind.ORTHOGONAL, 1, colors), greedy, version)
            if state.best is None:
                state.close(Target(Kind.ORTHOGONAL, 1, colors))
            colors += 1 + (colors - first) // 2
    while clock.remaining and (targets := state.targets()):
        target = targets[0]
        searched = target.streams not in (1, question.streams)
        if not (searched and state.network.messages * target.streams > MOST_SPLIT_NODES):
            yield from _ask(state, reduction, target, greedy, version)
        if target in state.targets():
            state.close(target)


def _ask(state: SearchState, reduction: Reduction, target: Target, greedy: int, version: int) -> Selector:
    kind, streams, dimensions = target
    nodes = reduction.network.split(streams)
    antennas = state.question.antennas
    if kind == Kind.SUBSPACE or antennas > 1:
        asking = Instance.rank_reduction if kind == Kind.SUBSPACE else Instance.time_slots
        instance = asking(nodes, min(dimensions, nodes.messages), antennas, version)
        if (chosen := (yield instance)) is not None:
            state.offer_assignment(target, instance.with_reserve.vectors[reduction.lift(chosen, streams)], "policy")
        return
    if kind == Kind.ORTHOGONAL:
        instances = [Instance.coloring(nodes, min(dimensions, 2 * greedy + 8), version)]
    else:
        instances = [
            Instance.local_coloring(nodes, colors, dimensions, version)
            if colors > dimensions
            else Instance.coloring(nodes, colors, version)
            for colors in _palettes(state, target, greedy)
        ]
    for instance in instances:
        if (chosen := (yield instance)) is not None:
            state.offer_assignment(target, reduction.lift(chosen, streams), "policy")
            return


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
