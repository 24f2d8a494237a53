"""Keep each receiver's tableau while the vectors change, so that a change costs one elimination step where it is heard.

A tableau catches up when it is next asked for. Receivers share the slots if there is no room for one each.
"""

from typing import NamedTuple

import numpy as np

from lcg_core.algebra.elimination import Tableau, Words, clear, free, modulo, null, room_for_tableaux
from lcg_core.problem.network import Adjacency, Ints
from lcg_core.runtime.kernels import kernel

SILENT = 0
MOST_KEPT_BYTES = 2**25


class Receivers(NamedTuple):
    """Receiver `w` nulls the messages `heard.row(w)`, each along a *link*."""

    heard: Adjacency
    channels: Ints  # (messages, antennas). Each is the same at every receiver, which is generic enough for each.
    sent: Ints  # For each message, SILENT or a stamp that changes with its vector
    arrivals: Words  # For each message, its channel ⊗ its vector, as `respond` reads it
    nulled: Ints  # For each link, the stamp that the tableau has caught up with
    filter: Ints  # For each link, the filter that it has taken, or −1
    words: Words
    holder: Ints  # For each slot of `words`, whose tableau it is
    steps: Ints  # Its one entry counts the steps of elimination, which measure the work.


@kernel(interpretable=True)
def listening(heard: Adjacency, channels: Ints, space: int, entries: int, most_bytes: int) -> Receivers:
    """Return receivers to which every message is silent. No arrival has more than so many `entries`."""
    slots = max(1, min(len(heard.start) - 1, most_bytes // room_for_tableaux(1, space).nbytes))
    sent, arrivals = np.zeros(len(channels), np.int64), np.empty((len(channels), entries + 1, 2), np.uint32)
    nulled, taken = np.empty_like(heard.members), np.empty_like(heard.members)
    words, holder = room_for_tableaux(slots, space), np.full(slots, -1)
    return Receivers(heard, channels, sent, arrivals, nulled, taken, words, holder, np.zeros(1, np.int64))


@kernel(forceinline=True)
def restart(receivers: Receivers, v: int, stamp: int) -> None:
    """Begin a new vector for message `v`, which has no entries yet."""
    receivers.arrivals[v, 0, 0], receivers.sent[v] = 1, stamp


@kernel(forceinline=True)
def add_entry(receivers: Receivers, v: int, j: int, entry: int, dimensions: int, antennas: int, prime: int) -> None:
    """Give the new vector of message `v` an entry that is not zero, in dimension `j`."""
    arrivals, end = receivers.arrivals, receivers.arrivals[v, 0, 0]
    for antenna in range(antennas):
        arrivals[v, end + antenna, 0] = antenna * dimensions + j
        arrivals[v, end + antenna, 1] = modulo(receivers.channels[v, antenna] * (entry + prime), prime)
    arrivals[v, 0, 0] = end + antennas


@kernel
def caught_up(receivers: Receivers, w: int, space: int, prime: int) -> Tableau:
    """Return the tableau of receiver `w`, whose free filters null all that it now hears."""
    (start, members), _, sent, arrivals, nulled, taken, words, holder, steps = receivers
    tableau = Tableau(words, w if w < len(holder) else w % len(holder), space, prime)
    begin, end, changed, freed = np.uint64(start[w]), np.uint64(start[w + 1]), False, 0
    if holder[tableau.slot] != w:
        holder[tableau.slot] = w
        clear(tableau)
        for link in range(begin, end):
            nulled[link], taken[link] = SILENT, -1
    for link in range(begin, end):
        if nulled[link] != sent[np.uint64(members[link])]:
            changed, nulled[link] = True, SILENT
            if taken[link] >= 0:
                free(tableau, taken[link])
                taken[link], freed = -1, freed + 1
    for link in range(begin, end if freed else begin):  # What had no filter of its own may need one of those.
        if freed and taken[link] < 0 and nulled[link] != SILENT:
            taken[link] = null(tableau, arrivals, members[link])
            freed, steps[0] = freed - (taken[link] >= 0), steps[0] + (taken[link] >= 0)
    for link in range(begin, end if changed else begin):
        if nulled[link] != sent[np.uint64(members[link])]:
            nulled[link], taken[link] = sent[members[link]], null(tableau, arrivals, members[link])
            steps[0] += taken[link] >= 0
    return tableau


@kernel(forceinline=True)
def forget(receivers: Receivers, w: int) -> None:
    """Have receiver `w` null all that it hears afresh, in the order of its links."""
    receivers.holder[w % len(receivers.holder)] = -1
