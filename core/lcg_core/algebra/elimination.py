"""Gaussian elimination modulo a prime, on the filters with which a receiver nulls what it hears.

A *tableau* is a basis of all filters, each in a column. A filter starts *free*. An arrival that some free filter passes
takes that filter for its own, and all the others are changed to null it. So the free filters null all that has arrived,
and a taken one passes its own arrival and no other that has a filter. Freeing a filter undoes its arrival at no cost.

The first two columns are *generic*: random sums of the free filters. Modulo PRIME they stand for all the free filters.
Each errs once in 2³¹ tests, so elimination asks both. In any other field they are not used.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.lanes import LANES, PRIME, combine, whole_lanes
from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel

Words = NDArray[np.uint32]

GENERIC = 2  # Columns
FREE, RESPONSE, AXES = 0, 1, 2  # Rows: whether a filter is free, what it passed of the last arrival, and its entries
RANDOM = 0  # In this column, the first row keeps the state of a random sequence instead.


class Tableau(NamedTuple):
    """This is `words[slot]`, for filters with `space` entries: one for each antenna and dimension."""

    words: Words
    slot: int
    space: int
    prime: int


@kernel
def room_for_tableaux(slots: int, space: int) -> Words:
    return np.empty((slots, AXES + space, whole_lanes(GENERIC + space)), np.uint32)


@kernel(forceinline=True)
def modulo(number: int, prime: int) -> np.int64:
    """Reduce a number that is not negative. Dividing by a constant is several times as quick."""
    size = np.uint64(number)
    return np.int64(size % np.uint64(PRIME) if prime == PRIME else size % np.uint64(prime))


@kernel
def clear(tableau: Tableau) -> None:
    """Make every filter free."""
    words, slot, space, _ = tableau
    for row in range(AXES + space):
        for column in range(np.uint64(whole_lanes(GENERIC + space))):
            words[np.uint64(slot), np.uint64(row), column] = 0
    words[slot, FREE, RANDOM] = 1
    for axis in range(space):
        words[slot, FREE, GENERIC + axis], words[slot, AXES + axis, GENERIC + axis] = 1, 1
        for column in range(GENERIC):
            words[slot, AXES + axis, column] = modulo(_random(tableau), tableau.prime)


@kernel
def respond(tableau: Tableau, arrivals: Words, v: int) -> np.int64:
    """Write what each filter passes of an arrival to the RESPONSE row. Return a free filter that passes it, or −1.

    `arrivals[v, 0, 0]` says where the list of its entries ends. From `arrivals[v, 1]` on, each is an axis and a gain.
    """
    words, slot, space, prime = tableau
    response = _place(tableau, RESPONSE)
    for k in range(np.uint64(1), np.uint64(arrivals[v, 0, 0])):
        entries, gain = _place(tableau, AXES + np.int64(arrivals[v, k, 0])), arrivals[v, k, 1]
        for lane in range(0, GENERIC + space, LANES):
            combine(words, response + lane, response + lane, k > 1, entries + lane, gain, prime)
    found = np.int64(-1)
    for column in range(np.uint64(GENERIC), np.uint64(GENERIC + space)):
        usable = (words[slot, FREE, column] != 0) & (words[slot, RESPONSE, column] != 0)
        found = np.int64(column) if usable else found
    return found


@kernel
def take(tableau: Tableau, column: int) -> None:
    """Give a filter to the arrival that was last responded to, which it passes. The others then null that."""
    words, slot, space, prime = tableau
    response, gain = _place(tableau, RESPONSE), words[slot, RESPONSE, column]
    words[slot, FREE, column], words[slot, RESPONSE, column] = 0, 0
    for row in range(AXES, AXES + space):
        entries, factor = _place(tableau, row), prime - words[np.uint64(slot), np.uint64(row), np.uint64(column)]
        for lane in range(0, GENERIC + space, LANES):
            combine(words, entries + lane, entries + lane, gain, response + lane, factor, prime)


@kernel(forceinline=True)
def null(tableau: Tableau, arrivals: Words, v: int) -> int:
    """Make the free filters null an arrival. Return the filter that it takes, or −1 if they nulled it already."""
    if tableau.prime == PRIME and not stands_clear(tableau, arrivals, v):
        return -1
    column = respond(tableau, arrivals, v)
    if column >= 0:
        take(tableau, column)
    return column


@kernel(forceinline=True)
def stands_clear(tableau: Tableau, arrivals: Words, v: int) -> bool:
    """Say whether some free filter passes an arrival."""
    if tableau.prime != PRIME:
        return respond(tableau, arrivals, v) >= 0
    return passed(tableau, 0, arrivals, v) != 0 or passed(tableau, 1, arrivals, v) != 0


@kernel
def free(tableau: Tableau, column: int) -> None:
    words, slot, space, prime = tableau
    words[slot, FREE, column] = 1
    for generic in range(GENERIC if prime == PRIME else 0):
        factor = _random(tableau)
        for row in range(np.uint64(AXES), np.uint64(AXES + space)):
            entry = np.int64(words[np.uint64(slot), row, np.uint64(column)])
            words[np.uint64(slot), row, generic] = modulo(words[np.uint64(slot), row, generic] + factor * entry, PRIME)


@kernel(forceinline=True)
def free_filters(tableau: Tableau) -> int:
    count = 0
    for column in range(np.uint64(GENERIC), np.uint64(GENERIC + tableau.space)):
        count += tableau.words[np.uint64(tableau.slot), FREE, column]
    return count


@kernel(forceinline=True)
def passed(tableau: Tableau, column: int, arrivals: Words, v: int) -> int:
    """Return what one filter passes of an arrival."""
    total = np.int64(0)
    for k in range(np.uint64(1), np.uint64(arrivals[np.uint64(v), 0, 0])):
        row, gain = np.uint64(AXES + np.int64(arrivals[np.uint64(v), k, 0])), np.int64(arrivals[np.uint64(v), k, 1])
        product = gain * np.int64(tableau.words[np.uint64(tableau.slot), row, np.uint64(column)])
        total += (product & PRIME) + (product >> 31) if tableau.prime == PRIME else modulo(product, tableau.prime)
    return modulo(total, tableau.prime)


@kernel(forceinline=True)
def seen_from(tableau: Tableau, column: int, channels: Ints, v: int, j: int, dimensions: int) -> np.int64:
    """Return what a filter passes of unit vector `j` from `v`. Each channel has the gain 1 at the first antenna."""
    slot, row, antenna = np.uint64(tableau.slot), np.uint64(AXES + np.int64(j)), np.uint64(0)
    total = np.int64(tableau.words[slot, row, np.uint64(column)])
    while np.int64(row) + dimensions < AXES + tableau.space:
        row, antenna = row + np.uint64(dimensions), antenna + np.uint64(1)
        entry = np.int64(tableau.words[slot, row, np.uint64(column)])
        total = modulo(total + entry * channels[np.uint64(v), antenna], PRIME)
    return total


@kernel(forceinline=True)
def _place(tableau: Tableau, row: int) -> int:
    return (tableau.slot * tableau.words.shape[1] + row) * tableau.words.shape[2]


@kernel(forceinline=True)
def _random(tableau: Tableau) -> int:
    """Step a quadratic sequence. The terms of a linear one would be in proportion to each other."""
    state = np.int64(tableau.words[tableau.slot, FREE, RANDOM])
    tableau.words[tableau.slot, FREE, RANDOM] = state = modulo(state * state + 987_654_321, PRIME)
    return state
