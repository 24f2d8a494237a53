"""The K-selector: which K, r and b to ask of the policy, or of a baseline, and in what order."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from lcg_core.network import Ints
from lcg_envs.instance import Instance
from lcg_envs.vectors import candidate_vectors
from lcg_solvers.baselines import sli, tabucol
from lcg_solvers.clock import Clock
from lcg_solvers.ladder import Kind, Ladder, Target
from lcg_solvers.search.dsatur import dsatur

Asking = Generator[Instance, Ints | None, None]

SPARE_COLORS = 2  # The lowest r can need more than χ colours.
LARGEST_SEARCHED_SPLIT = 128  # Nodes. Past this, more streams are tried only on request.


def climb_by_policy(ladder: Ladder, clock: Clock) -> Asking:
    """Yields instances, and is sent the policy's assignment for each, or None.

    Greedy colouring chooses the first K and nothing more. Each later target is the easiest that would
    improve on the best: colouring, then local colouring, then rank reduction, then the same on split graphs.
    """
    question, greedy = ladder.question, int(dsatur(ladder.network).max()) + 1
    if not (question.colors or question.dimensions):
        colors = greedy
        while ladder.best is None and clock.remaining and colors <= 2 * greedy + 8:
            yield from _ask(ladder, Target(Kind.ORTHOGONAL, 1, colors), greedy)
            if ladder.best is None:
                ladder.close(Target(Kind.ORTHOGONAL, 1, colors))
            colors += 1 + (colors - greedy) // 2
    while clock.remaining and (targets := ladder.targets()):
        target = targets[0]
        searched = target.streams not in (1, question.streams)
        if not (searched and ladder.network.messages * target.streams > LARGEST_SEARCHED_SPLIT):
            yield from _ask(ladder, target, greedy)
        if target in ladder.targets():
            ladder.close(target)


def climb_by_sli(ladder: Ladder, clock: Clock) -> None:
    if (colors := sli(ladder.network, clock)) is not None:
        ladder.offer_coloring(colors, "sli")


def climb_by_tabucol(ladder: Ladder, clock: Clock, seed: int) -> None:
    """TabuCol is told K. With none asked for, it starts from the greedy K and lowers it until it fails."""
    rng, greedy = np.random.default_rng(seed), int(dsatur(ladder.network).max()) + 1
    limits = [target.dimensions for target in ladder.targets() if target.kind == Kind.ORTHOGONAL]
    if ladder.question.colors or ladder.question.dimensions:
        if limits and (found := tabucol(ladder.network, min(limits[0], 2 * greedy), rng, clock)) is not None:
            ladder.offer_coloring(found, "tabucol")
        return
    colors, rising = greedy, True
    while clock.remaining and len(ladder.clique) <= colors <= 2 * greedy:
        if (found := tabucol(ladder.network, colors, rng, clock)) is not None:
            ladder.offer_coloring(found, "tabucol")
            if colors > greedy:
                return
            colors, rising = len(np.unique(found)) - 1, False
        elif rising:
            colors += 1
        else:
            return


def _ask(ladder: Ladder, target: Target, greedy: int) -> Asking:
    kind, streams, dimensions = target
    nodes = ladder.network.split(streams)
    antennas = ladder.question.antennas
    if kind == Kind.SUBSPACE or antennas > 1:
        instance = Instance.rank_reduction(nodes, min(dimensions, nodes.messages), antennas)
        if kind < Kind.SUBSPACE:  # With antennas, equal vectors need not clash: colours are the unit vectors.
            instance = replace(instance, candidates=instance.dimensions)
        if (chosen := (yield instance)) is not None:
            ladder.offer_assignment(target, candidate_vectors(instance.dimensions)[chosen], "policy")
        return
    if kind == Kind.ORTHOGONAL:
        instances = [Instance.coloring(nodes, min(dimensions, 2 * greedy + 8))]
    else:
        instances = [
            Instance.local_coloring(nodes, colors, dimensions)
            if colors > dimensions
            else Instance.coloring(nodes, colors)
            for colors in _palettes(ladder, target, greedy)
        ]
    for instance in instances:
        if (chosen := (yield instance)) is not None:
            ladder.offer_assignment(target, chosen, "policy")
            return


def _palettes(ladder: Ladder, target: Target, greedy: int) -> list[int]:
    """A roomy palette, a tight one, and any that was asked for. A split graph is first coloured plainly."""
    _, streams, dimensions = target
    coloring = ladder.found.get((Kind.ORTHOGONAL, 1))
    tight = max(streams * (coloring.dimensions if coloring else greedy), dimensions + 1)
    palettes = [tight + SPARE_COLORS, tight]
    if streams > 1 and streams * len(ladder.clique) <= dimensions:
        palettes.insert(0, dimensions)
    if allowed := ladder.palette(streams):
        palettes.append(min(allowed, 2 * tight))
    most = min(allowed or max(palettes), streams * ladder.network.messages)
    return list(dict.fromkeys(min(colors, most) for colors in palettes))
