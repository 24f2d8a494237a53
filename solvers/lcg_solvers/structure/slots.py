"""Find the messages that are worth most among those that can share one time slot, with no coding.

With N antennas they can if, at each of their needs, the others that are heard come from fewer than N sources, none of
which is the wanted message's. With one antenna, that is a set without a conflict.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.needs import Needs
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel

Flags = NDArray[np.bool_]


class Slot(NamedTuple):
    """A slot that is being filled counts what each need hears: by source, and how many sources that makes."""

    needs: Needs
    sources: Ints
    antennas: int
    sending: Flags
    from_source: Ints  # Shape (needs, sources)
    heard_sources: Ints

    @classmethod
    def empty(cls, network: Network, antennas: int) -> "Slot":
        sources, needs = np.unique(network.source_of, return_inverse=True)[1], len(network.needs.wanted)
        from_source = np.zeros((needs, sources.max() + 1), np.int64)
        sending, heard_sources = np.zeros(network.messages, bool), np.zeros(needs, np.int64)
        return cls(network.needs, sources, antennas, sending, from_source, heard_sources)


@kernel(nogil=True)
def filled(slot: Slot, order: Ints) -> Flags:
    """Return the messages of a slot that takes each one in `order` that still fits."""
    for v in order:
        _admit(slot, v)
    chosen = slot.sending.copy()
    for v in order:
        if chosen[v]:
            _toggle(slot, v)
    return chosen


@kernel(nogil=True)
def dearest(slot: Slot, order: Ints, prices: Ints, limit: int, work: int) -> tuple[Flags, bool]:
    """Look for a slot of the messages in `order` whose prices add up to more than `limit`.

    Return the first that turns up, or else an empty one, and whether the search ended within its `work`. It solves
    ever longer tails of the order, and the best worth of each tail bounds the next (Östergård's Russian dolls).
    """
    size = len(order)
    best_of_tail, stack, chosen = np.zeros(size + 1, np.int64), np.empty(size, np.int64), slot.sending.copy()
    for first in range(size - 1, -1, -1):
        best, worth, depth, place = best_of_tail[first + 1], 0, 0, first
        while (depth or place == first) and work > 0:
            if place < size and (place == first or worth + best_of_tail[place] > best):
                work -= 1
                if _admit(slot, order[place]):
                    stack[depth], depth, worth = place, depth + 1, worth + prices[order[place]]
                    best = max(best, worth)
                place += 1
            else:
                depth -= 1
                _toggle(slot, order[stack[depth]])
                worth, place = worth - prices[order[stack[depth]]], stack[depth] + 1
            if worth > limit:
                chosen = slot.sending.copy()
                break
        for level in range(depth):
            _toggle(slot, order[stack[level]])
        if worth > limit or work <= 0:
            return chosen, worth > limit
        best_of_tail[first] = best
    return chosen, True


@kernel
def _admit(slot: Slot, v: int) -> bool:
    """Add a message if every need in the slot then still decodes."""
    _toggle(slot, v)
    touched = slot.needs.touched
    for link in range(touched.start[v], touched.start[v + 1]):
        need = touched.members[link]
        wanted = slot.needs.wanted[need]
        crowded = slot.heard_sources[need] >= slot.antennas or slot.from_source[need, slot.sources[wanted]] > 0
        if crowded and slot.sending[wanted]:
            _toggle(slot, v)
            return False
    return True


@kernel
def _toggle(slot: Slot, v: int) -> None:
    slot.sending[v] = not slot.sending[v]
    source, touched, change = slot.sources[v], slot.needs.touched, 1 if slot.sending[v] else -1
    for link in range(touched.start[v], touched.start[v + 1]):
        need = touched.members[link]
        if slot.needs.wanted[need] != v:
            before = slot.from_source[need, source]
            slot.from_source[need, source] = before + change
            slot.heard_sources[need] += min(1, before + change) - min(1, before)
