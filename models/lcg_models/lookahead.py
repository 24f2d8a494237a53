"""How a choice would narrow the free candidates of the other deferred messages at each receiver.

Passing vectors between equal candidates cannot show this: in a span, two vectors also rule out their sum.
"""

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import HEARS
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch
from lcg_envs.instance import Constraint
from lcg_envs.spans import INSIDE, Spans
from lcg_models.effects import Effects

Table = NDArray[np.float64]

SHARE_LOST, NONE_LEFT = 0, 1


@kernel(nogil=True)
def look_ahead(batch: Batch, found: Spans, facts: Effects) -> None:
    """Fill in each cell's `free_share_lost` and `left_without_free`."""
    for e, episode in enumerate(batch.episodes):
        if not episode.running or episode.constraint == Constraint.COLORING:
            continue
        lines = episode.candidates + 1  # The last is that of wide candidates.
        counts, own, tables = np.empty(lines + 1), np.empty((2, lines)), np.empty((3, 2, lines))
        by_joining, by_avoiding, to_receiver = tables[0], tables[1], tables[2]
        for w in range(batch.first[e], batch.first[e + 1]):
            undecided = batch.messages[w].choice == DEFER
            tight = episode.dimensions - 1 - found.rank[w] == 1 and facts.messages[w].waiting > 1
            if not (tight or (undecided and facts.messages[w].waiting)):
                continue
            tables[:] = 0
            if undecided:
                _count(found, facts, w, w, counts)
                _add_losses(counts, facts.messages[w].free, False, to_receiver)
            for second_pass in (False, True):
                for link in range(batch.start[w], batch.start[w + 1]):
                    u = batch.neighbor[link]
                    if not batch.direction[link] & HEARS or batch.messages[u].choice != DEFER:
                        continue
                    _count(found, facts, w, u, counts)
                    if not second_pass:
                        _add_losses(counts, facts.messages[u].free, False, by_avoiding)
                        _add_losses(counts, facts.messages[u].free * tight, True, by_joining)
                        continue
                    own[:] = 0  # A message does not narrow itself.
                    _add_losses(counts, facts.messages[u].free * tight, True, own)
                    for kind in (SHARE_LOST, NONE_LEFT):
                        for line in range(lines):
                            own[kind, line] = by_joining[kind, line] - own[kind, line] + to_receiver[kind, line]
                    _charge(found, facts, w, u, own)
            if undecided:
                chooser = w
                while batch.messages[chooser].listens:
                    chooser += batch.messages[chooser].sibling
                _charge(found, facts, w, chooser, by_avoiding)


@kernel(forceinline=True)
def _count(found: Spans, facts: Effects, w: int, u: int, counts: Table) -> None:
    """Count the free candidates of `u` on each line at receiver `w`. The last place has those inside its span."""
    counts[:] = 0
    for c in range(len(counts) - 2):
        counts[found.line[found.first_cell[w] + c]] += facts.cells[found.first_cell[u] + c].harm == 0
    counts[-2] = 0  # Wide candidates share no direction, even with themselves.


@kernel(forceinline=True)
def _add_losses(counts: Table, free: int, must_join: bool, losses: Table) -> None:
    """Add, for each line, what a message loses if it must then stay in the span with that line, or off it."""
    for line in range(losses.shape[1] if free else 0):
        left = counts[-1] + counts[line] if must_join else free - counts[line]
        losses[SHARE_LOST, line] += 1 - left / free
        losses[NONE_LEFT, line] += left == 0


@kernel(forceinline=True)
def _charge(found: Spans, facts: Effects, w: int, v: int, losses: Table) -> None:
    for c in range(losses.shape[1] - 1):
        line, cell = found.line[found.first_cell[w] + c], facts.cells[found.first_cell[v] + c]
        if line != INSIDE:
            cell.free_share_lost += max(0.0, losses[SHARE_LOST, line])
            cell.left_without_free += losses[NONE_LEFT, line]
