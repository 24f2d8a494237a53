"""Search for time slots where receivers have several antennas, by tabu search around one failing need at a time.

With N antennas a need decodes if it hears fewer than N others in its slot, and none from its own source. So counts
stand for spans, and a move takes about a microsecond. On dense networks the best schemes found are mostly such slots.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.problem.needs import Needs
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel

SHORTEST_TENURE, TENURES = 2, 5  # Weights on the needs, as in the other local searches, only made this one worse.
RANDOM_MOVE_SHARE = 0.001  # These break the cycles that small networks otherwise stay in.


class _State(NamedTuple):
    slot: Ints
    load: Ints  # For each link of `touched`, the antennas that the message takes at that need. Its own needs have 0.
    taken: Ints  # (needs, slots): the antennas that interference takes
    tabu_until: Ints  # (messages, slots)
    suspects: Ints  # Needs that may fail, in the first `counters[0]` places
    suspected: NDArray[np.bool_]
    counters: Ints  # Suspects, and moves made


class TimeSlotSearch:
    """This searches for a slot for each message. A slot of `start` past the last becomes a random one."""

    def __init__(self, network: Network, slots: int, antennas: int, rng: Generator, start: Ints | None = None) -> None:
        self._needs, self._antennas, self._rng = network.needs, antennas, rng
        slot = rng.integers(slots, size=network.messages)
        if start is not None:
            slot = np.where(start < slots, start, slot)
        (sending, need), wanted, source = network.needs.touched.pairs(), network.needs.wanted, network.source_of
        load = np.select([sending == wanted[need], source[sending] == source[wanted[need]]], [0, antennas], 1)
        taken, tabu_until = np.zeros((len(wanted), slots), np.int64), np.zeros((len(slot), slots), np.int64)
        np.add.at(taken, (need, slot[sending]), load)
        everyone = np.arange(len(wanted)), np.ones(len(wanted), bool), np.array([len(wanted), 0])
        self._state = _State(slot, load, taken, tabu_until, *everyone)

    def run(self, work: int) -> Ints | None:
        """Return unit vectors with which every receiver decodes, or None once `work` is spent."""
        _run(self._needs, self._antennas, state := self._state, self._rng, work)
        return None if state.counters[0] else np.eye(state.taken.shape[1], dtype=np.int64)[state.slot]


@kernel(nogil=True, interpretable=True)
def _run(needs: Needs, antennas: int, state: _State, rng: Generator, work: int) -> None:
    slot, _, taken, tabu_until, suspects, suspected, counters = state
    (wanted, _, heard, touched), slots = needs, taken.shape[1]
    cost = np.empty(slots, np.int64)
    while work > 0 and counters[0]:
        work -= 20
        i = int(rng.random() * counters[0])
        w = suspects[i]
        old = slot[wanted[w]]
        if taken[w, old] < antennas:
            counters[0] -= 1
            suspects[i], suspected[w] = suspects[counters[0]], False
            continue
        counters[1] += 1
        mover, new, least = wanted[w], old, np.inf
        for link in range(heard.start[w], heard.start[w + 1] + 1):
            v = heard.members[link] if link < heard.start[w + 1] else wanted[w]
            if slot[v] != old:
                continue
            _weigh(needs, antennas, state, v, cost)
            work -= 6 * (touched.start[v + 1] - touched.start[v] + slots)
            for c in range(slots):
                if c != old and cost[c] - cost[old] < least and tabu_until[v, c] < counters[1]:
                    change = cost[c] - cost[old] + rng.random()
                    if change < least:
                        mover, new, least = v, c, change
        tabu_until[mover, old] = counters[1] + SHORTEST_TENURE + int(rng.random() * TENURES)
        _move(needs, antennas, state, mover, int(rng.random() * slots) if rng.random() < RANDOM_MOVE_SHARE else new)


@kernel(forceinline=True)
def _weigh(needs: Needs, antennas: int, state: _State, v: int, cost: Ints) -> None:
    """Count, for each slot, the antennas that needs would lack because message `v` is in it."""
    cost[:] = 0
    for link in range(np.uint64(needs.touched.start[v]), np.uint64(needs.touched.start[v + 1])):
        w, load = np.uint64(needs.touched.members[link]), state.load[link]
        if load:
            theirs = np.uint64(state.slot[np.uint64(needs.wanted[w])])
            with_it = state.taken[w, theirs] + load * (np.int64(theirs) != state.slot[v])
            cost[theirs] += min(load, max(0, with_it - antennas + 1))
        else:
            for c in range(np.uint64(len(cost))):
                cost[c] += max(0, state.taken[w, c] - antennas + 1)


@kernel(forceinline=True)
def _move(needs: Needs, antennas: int, state: _State, v: int, new: int) -> None:
    old, state.slot[v] = state.slot[v], new
    for link in range(np.uint64(needs.touched.start[v]), np.uint64(needs.touched.start[v + 1])):
        w = np.uint64(needs.touched.members[link])
        state.taken[w, np.uint64(old)] -= state.load[link]
        state.taken[w, np.uint64(new)] += state.load[link]
        fails = state.taken[w, np.uint64(state.slot[np.uint64(needs.wanted[w])])] >= antennas
        if fails and not state.suspected[w]:
            state.suspects[state.counters[0]], state.suspected[w] = w, True
            state.counters[0] += 1
