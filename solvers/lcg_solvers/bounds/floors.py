"""Bound g(S), the dimensions that a set of messages takes, from below. A set is a word with a bit for each message.

The *floor* of S is the most that follows from two rules: g(S) ≥ 1 + g(S ∩ N(v)) for each v in S, and g(S) ≥ g(T) for
each set T in S whose value is given. With no values given, it is the size of the largest acyclic set in S.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel

Floats = NDArray[np.float64]

MOST_MESSAGES = 63  # A set must fit a signed word.
MOST_TABLE_BITS = 17  # A table of 2¹⁷ floors takes 2 MB, which is quick to clear and mostly stays in the cache.
MOST_BRANCHED_SETS = 300  # One floor then goes on greedily, because an exact one can take exponential time.
TOLERANCE = 1e-6  # Dimensions. Values come from a linear programme, and smaller differences are its rounding.
WORK_PER_SET = 150  # This is the nominal cost of a floor that is not in the table.


class Floors(NamedTuple):
    """This holds the given values, and a table of floors in which a new set takes the place of any other."""

    heard: Ints  # For each message, the set that its receiver hears
    keys: Ints
    values: Floats
    given: Ints  # In the first `counters[0]` places, from the highest value down
    given_values: Floats
    counters: Ints  # Given values, and sets whose floor was computed
    path: Ints  # (2, messages + 1): the sets on the way down, and the messages that each has yet to try
    path_values: Floats


def heard_sets(network: Network) -> Ints:
    """Return, for each message, the set that its receiver hears."""
    heard = np.zeros(network.messages, np.int64)
    np.bitwise_or.at(heard, network.arcs[:, 1], 1 << network.arcs[:, 0])
    return heard


def new_floors(heard: Ints, most_given: int = 0) -> Floors:
    """Make an empty table, with room for `most_given` values."""
    size, depth = 1 << min(len(heard) + 2, MOST_TABLE_BITS), len(heard) + 1
    table, given = ((np.zeros(count, np.int64), np.zeros(count)) for count in (size, most_given))
    return Floors(heard, *table, *given, np.zeros(2, np.int64), np.zeros((2, depth), np.int64), np.zeros(depth))


@kernel(inline="always")
def slot(keys: Ints, members: int) -> int:
    """Return the place of a set in a table whose length is a power of two, by Fibonacci hashing."""
    return (members * -0x61C8864680B583EB >> 64 - MOST_TABLE_BITS) & (len(keys) - 1)


@kernel
def size_of(members: int) -> int:
    pairs = members - (members >> 1 & 0x5555555555555555)
    fours = (pairs & 0x3333333333333333) + (pairs >> 2 & 0x3333333333333333)
    return ((fours + (fours >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56


@kernel
def floor_of(floors: Floors, members: int) -> float:
    """Return the floor of a set, or a little less where it has very many acyclic sets."""
    heard, keys, values, given, given_values, counters, path, best = floors
    if members == 0:
        return 0.0
    if keys[slot(keys, members)] == members:
        return values[slot(keys, members)]
    depth, path[0, 0], path[1, 0], greedy_from = 0, members, -1, counters[1] + MOST_BRANCHED_SETS
    while True:
        current, untried = path[0, depth], path[1, depth]
        if untried == 0:
            keys[slot(keys, current)], values[slot(keys, current)] = current, best[depth]
            if depth == 0:
                return best[0]
            depth -= 1
            best[depth] = max(best[depth], 1 + best[depth + 1])
            continue
        if untried < 0:  # The set is new. The receiver that hears most of it goes first, and alone if it hears all.
            counters[1] += 1
            best[depth], rest, v, most = 0.0, current, 0, -1
            for i in range(counters[0]):
                if given[i] & ~current == 0:
                    best[depth] = given_values[i]
                    break
            while rest:
                u, rest = trailing_zeros(rest), rest & (rest - 1)
                if size_of(current & heard[u]) > most:
                    v, most = u, size_of(current & heard[u])
            untried = 1 << v if most == size_of(current) - 1 or counters[1] > greedy_from else current
        else:
            v = trailing_zeros(untried)
        path[1, depth], below = untried ^ (1 << v), current & heard[v]
        if below == 0 or keys[slot(keys, below)] == below:
            best[depth] = max(best[depth], 1 + (values[slot(keys, below)] if below else 0))
        elif 1 + size_of(below) > best[depth]:
            depth += 1
            path[0, depth], path[1, depth] = below, -1


@kernel
def give(floors: Floors, members: int, value: float) -> None:
    """Raise the floor of a set to `value`. Sets must be given from the smallest up, before any larger one is asked."""
    if value > floor_of(floors, members) + TOLERANCE:
        at = floors.counters[0]
        while at and floors.given_values[at - 1] < value:
            floors.given[at], floors.given_values[at] = floors.given[at - 1], floors.given_values[at - 1]
            at -= 1
        floors.given[at], floors.given_values[at] = members, value
        floors.counters[0] += 1
        floors.values[slot(floors.keys, members)] = value


@kernel
def descent(floors: Floors, members: int) -> tuple[Ints, int]:
    """Say why a set has its floor: return the receivers that decode in turn, and a given set in what is left, or 0."""
    receivers, count = np.empty(len(floors.heard), np.int64), 0
    while members:
        wanted, rest, best = floor_of(floors, members) - TOLERANCE, members, -1.0
        for i in range(floors.counters[0]):
            if floors.given[i] & ~members == 0 and floors.given_values[i] >= wanted:
                return receivers[:count], floors.given[i]
        while rest and (best < 0 or best + 1 < wanted):
            v, rest = trailing_zeros(rest), rest & (rest - 1)
            value = floor_of(floors, members & floors.heard[v])
            if value > best:
                receivers[count], best = v, value
        members &= floors.heard[receivers[count]]
        count += 1
    return receivers[:count], 0
