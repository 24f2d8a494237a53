"""Find the best slot under an MCS table, by branch and bound over each source's link and level.

A choice of links and levels is possible if the least powers that meet their thresholds are within full power. Those
powers solve a linear system, which is eliminated one source at a time. In the tableau, `[s, r]` is how much the noise
and interference of link `r`, over its own gain, grow with the power of source `s`, once the links chosen so far have
raised their powers to make up for it. The last row is what they are now. A source that needs less than the least power
is held there, and is eliminated only when it comes to need more.

The sources are taken in a fixed order. The later ones can add no more than each could alone, and no more than all of
them could without the earlier ones, which is found first (Russian doll search: Verfaillie and others, AAAI 1996).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_planning.search.medium import Medium, vector_kernel

ROUNDING = 1 + 1e-9  # A power may be over by this factor, which the thresholds allow for.


class Choice(NamedTuple):
    """A choice has a link and a level for each of some sources. Level 0 is silence."""

    link: Ints
    level: Ints


class _Tree(NamedTuple):
    """The first index of the arrays is the depth. Sources go by their places in the order, and links by their rows."""

    tableau: Floats
    held: NDArray[np.bool_]  # The sources at the least power
    top: Ints  # The highest level that each link could still have
    most: Floats  # The most that each source could still add
    row: Ints  # Each source's link
    need: Floats  # and the SINR that it must have, or 0


@vector_kernel
def branch(
    medium: Medium, worth: Floats, sources: Ints, fixed: int, choice: Choice, floor: float, nodes: Ints
) -> tuple[float, float]:
    """Choose again for `sources[fixed:]`, while the sources before them keep their links and levels in `choice`.

    `worth[link, level]` rises with the level. If a choice for those sources is worth more than `floor`, the best goes
    into `choice`. Return its worth or else `floor`, and a bound on any choice. `nodes[0]` counts down, and the bound
    is infinite if it runs out.
    """
    links, first = _rows(medium, worth, sources, fixed, choice)
    tree, count = _fixed_tree(medium, sources, fixed, choice, links, first), len(sources) - fixed
    if tree.need[0] < 0:
        return floor, np.inf
    tree.top[0, :] = len(medium.thresholds) - 1
    _estimate(medium, worth, links, first, tree, np.int64(0), np.int64(0), fixed)
    later = np.zeros(len(sources) + 1)  # What the sources from each place on can add, without those before
    # At each depth: the tableau that it starts from, its worth so far, its level, and what the later sources can add
    base, gained = np.zeros(count + 1, np.int64), np.zeros(count + 1)
    level, rest = np.zeros(count, np.int64), np.zeros(count)
    for start in range(len(sources) - 1, fixed - 1, -1):
        tree.need[fixed:] = 0
        best = max(later[start + 1], floor - tree.most[0, fixed:start].sum())
        depth, tree.row[start], level[0] = np.int64(0), first[start], 0
        while depth >= 0:
            place, at = start + depth, base[depth]
            row = tree.row[place]
            if level[depth] == 0:
                rest[depth] = _rest(tree.most[at], later, place + 1)
            if row < first[place + 1]:
                step, link = level[depth] + 1, links[row]
                while step <= tree.top[at, row] and worth[link, step] <= max(best - gained[depth] - rest[depth], 0):
                    step += 1
                if nodes[0] <= 0:
                    return floor, np.inf
                if step > tree.top[at, row] or not _try(medium, tree, at, place, medium.thresholds[step], nodes):
                    tree.row[place], level[depth] = row + 1, 0
                    continue
                at, level[depth], reached = at + 1, step, gained[depth] + worth[link, step]
                if reached > floor:
                    floor = reached
                    _record(choice, sources, fixed, start, depth, links, tree, level)
                best = max(best, reached)
                _estimate(medium, worth, links, first, tree, at - 1, at, place + 1)
                rest[depth] = _rest(tree.most[at], later, place + 1)  # A higher level leaves them no more than this.
            elif row == first[place + 1] and depth:
                tree.row[place], tree.need[place], reached = row + 1, 0, gained[depth]
            else:
                tree.need[place], depth = 0, depth - 1
                continue
            if reached + rest[depth] > best and place + 1 < len(sources):
                depth += 1
                base[depth], gained[depth], level[depth], tree.row[place + 1] = at, reached, 0, first[place + 1]
        later[start] = best
    return floor, max(later[fixed], floor)


@vector_kernel
def least_powers(medium: Medium, choice: Choice) -> Floats:
    """Return each link's power for a choice of all the sources, raised alike until the loudest is at full power."""
    sources, power = np.nonzero(choice.level)[0], np.zeros(len(medium.direct))
    if len(sources):
        links = choice.link[sources]
        tree = _fixed_tree(medium, sources, len(sources), choice, links, np.arange(len(sources) + 1))
        for place in range(len(sources)):
            power[links[place]] = max(tree.need[place] * tree.tableau[0, -1, place], medium.least_power, 1e-300)
        power /= power.max()
    return power


@vector_kernel
def _rows(medium: Medium, worth: Floats, sources: Ints, fixed: int, choice: Choice) -> tuple[Ints, Ints]:
    """List the links that are in play, and where each source's begin."""
    links, first = np.empty(len(medium.direct), np.int64), np.zeros(len(sources) + 1, np.int64)
    for place, source in enumerate(sources):
        end = first[place]
        for link in range(medium.first[source], medium.first[source + 1]):
            if link == choice.link[source] if place < fixed else worth[link, -1] > 0:
                slot, end = end, end + 1
                while slot > first[place] and worth[links[slot - 1], -1] < worth[link, -1]:
                    links[slot], slot = links[slot - 1], slot - 1
                links[slot] = link
        first[place + 1] = end
    return links[: first[-1]], first


@vector_kernel
def _fixed_tree(medium: Medium, sources: Ints, fixed: int, choice: Choice, links: Ints, first: Ints) -> _Tree:
    """Start a tree with the fixed sources in it. If they cannot all send, its first need is negative."""
    size, depths, rows = len(sources), len(sources) - fixed + 1, len(links)
    tree = _Tree(
        np.empty((depths, size + 1, rows)),
        np.zeros((depths, size), np.bool_),
        np.empty((depths, rows), np.int64),
        np.zeros((depths, size)),
        first[:-1].copy(),
        np.zeros(size),
    )
    tableau = tree.tableau[0]
    for row in range(rows):
        tableau[size, row] = 1 / medium.direct[links[row]]
    for place in range(size):
        for row in range(rows):
            tableau[place, row] = medium.cross[sources[place], links[row]] * tableau[size, row]
    for place in range(fixed):
        tree.need[place] = medium.thresholds[choice.level[sources[place]]]
        if not _admit(tree, np.int64(0), place, medium.least_power):
            tree.need[0] = -1
            break
    return tree


@vector_kernel
def _try(medium: Medium, tree: _Tree, at: int, place: int, need: float, nodes: Ints) -> bool:
    """Make the tableau after `at`, in which the source at `place` sends too. Say whether it can."""
    tableau, held, size = tree.tableau, tree.held, len(tree.need)
    tree.need[place], nodes[0] = need, nodes[0] - 1
    for s in range(size + 1):
        if s < size:
            held[at + 1, s] = held[at, s]
        if s >= place or held[at, s]:
            for row in range(tableau.shape[2]):
                tableau[at + 1, s, row] = tableau[at, s, row]
    return _admit(tree, at + 1, place, medium.least_power)


@vector_kernel
def _admit(tree: _Tree, at: int, place: int, least: float) -> bool:
    """Let one more source send at the least power, and then eliminate each that needs more."""
    tableau, held, need, size = tree.tableau, tree.held, tree.need, len(tree.need)
    if least:
        for row in range(tableau.shape[2]):
            tableau[at, size, row] += least * tableau[at, place, row]
    held[at, place], changed = True, True
    while changed:
        changed = False
        for other in range(place, -1, -1):
            if need[other] == 0:
                continue
            own = tree.row[other]
            asked, slack = need[other] * tableau[at, size, own], 1 - need[other] * tableau[at, other, own]
            if asked > ROUNDING:
                return False
            if held[at, other] and asked > least:
                if slack <= 0:
                    return False
                held[at, other], changed = False, least > 0
                for s in range(size + 1):
                    if s > place or held[at, s]:
                        factor = (need[other] * tableau[at, s, own] - least * (s == size)) / slack
                        for row in range(tableau.shape[2]):
                            tableau[at, s, row] += factor * tableau[at, other, row]
                if need[other] * tableau[at, size, own] > ROUNDING:
                    return False
    return True


@vector_kernel
def _estimate(
    medium: Medium, worth: Floats, links: Ints, first: Ints, tree: _Tree, before: int, at: int, start: int
) -> None:
    """Find each later link's highest level, and each later source's most, if no other of them were to send."""
    tableau, need, size = tree.tableau, tree.need, len(tree.need)
    for place in range(start, size):
        tree.most[at, place] = 1.0  # For now this is one over its highest power.
    for other in range(start):
        if need[other]:
            own = tree.row[other]
            tightness = need[other] / max(ROUNDING - need[other] * tableau[at, size, own], 1e-300)
            for place in range(start, size):
                tree.most[at, place] = max(tree.most[at, place], tightness * tableau[at, place, own])
    for place in range(start, size):
        inverse, most = tree.most[at, place] / ROUNDING, 0.0
        for row in range(first[place], first[place + 1]):
            level = tree.top[before, row] if inverse * medium.least_power <= 1 else 0
            loss = inverse * tableau[at, size, row] + tableau[at, place, row]
            while medium.thresholds[level] * loss > 1:
                level -= 1
            tree.top[at, row], most = level, max(most, worth[links[row], level])
        tree.most[at, place] = most


@vector_kernel
def _rest(most: Floats, later: Floats, start: int) -> float:
    singly, least = 0.0, later[start]
    for place in range(start, len(most)):
        singly += most[place]
        least = min(least, singly + later[place + 1])
    return least


@vector_kernel
def _record(
    choice: Choice, sources: Ints, fixed: int, start: int, depth: int, links: Ints, tree: _Tree, level: Ints
) -> None:
    for place in range(fixed, len(sources)):
        choice.level[sources[place]] = 0
        if start <= place <= start + depth and tree.need[place]:
            choice.link[sources[place]], choice.level[sources[place]] = links[tree.row[place]], level[place - start]
