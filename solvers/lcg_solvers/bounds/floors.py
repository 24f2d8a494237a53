"""Bound g(S), the dimensions that a set of messages takes, from below. A set is a word with a bit for each message.

The *floor* of S is the most that follows from two rules: g(S) ≥ w(v) + g(S ∩ N) for each v in S of weight w(v) and
each N that one of its receivers hears, and g(S) ≥ g(T) for each set T in S whose value is given. With no values given,
it is the weight of the heaviest acyclic set in S.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel

Floats = NDArray[np.float64]

MOST_MESSAGES = 63  # A set must fit a signed word.
MOST_TABLE_BITS = 17  # A table of 2¹⁷ floors takes 2 MB, which is quick to clear and mostly stays in the cache.
MOST_BRANCHED_SETS = 300  # One floor then goes on greedily, because an exact one can take exponential time.
TOLERANCE = 1e-6  # Dimensions. Values come from a linear programme, and smaller differences are its rounding.
WORK_PER_SET = 150  # This is the nominal cost of a floor that is not in the table.


class NeedSets(NamedTuple):
    """These are a network's needs in the order of their messages. Message `v` has those from `first[v]` on."""

    first: Ints
    heard: Ints  # The set that each need hears
    gain: Ints  # The weight of its message
    place: Ints  # Its number in the network
    heaviest: int

    @classmethod
    def of(cls, network: Network) -> "NeedSets":
        wanted, _, interference, _ = network.needs
        hearing, interfering = interference.pairs()
        np.bitwise_or.at(heard := np.zeros(len(wanted), np.int64), hearing, 1 << interfering)
        first, place = Adjacency.grouping(network.messages, wanted, np.arange(len(wanted)))
        return cls(first, heard[place], network.weight_of[wanted[place]], place, int(network.weight_of.max()))


class Floors(NamedTuple):
    """This holds the given values, and a table of floors in which a new set takes the place of any other."""

    needs: NeedSets
    keys: Ints
    values: Floats
    given: Ints  # In the first `counters[0]` places, from the highest value down
    given_values: Floats
    counters: Ints  # Given values, and sets whose floor was computed
    path: Ints  # A row for each set on the way down: the set, the number of needs that it has yet to try, and those
    path_values: Floats


def new_floors(needs: NeedSets, most_given: int = 0) -> Floors:
    """Make an empty table, with room for `most_given` values."""
    size, depth = 1 << min(len(needs.first) + 1, MOST_TABLE_BITS), len(needs.first)
    table, given = ((np.zeros(count, np.int64), np.zeros(count)) for count in (size, most_given))
    path = np.zeros((depth, 2 + len(needs.heard)), np.int64)
    return Floors(needs, *table, *given, np.zeros(2, np.int64), path, np.zeros(depth))


@kernel(forceinline=True)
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
    (first, heard, gain, _, heaviest), keys, values, given, given_values, counters, path, best = floors
    if members == 0:
        return 0.0
    if keys[slot(keys, members)] == members:
        return values[slot(keys, members)]
    depth, path[0, 0], path[0, 1], greedy_from = 0, members, -1, counters[1] + MOST_BRANCHED_SETS
    while True:
        current, untried = path[depth, 0], path[depth, 1]
        if untried == 0:
            keys[slot(keys, current)], values[slot(keys, current)] = current, best[depth]
            if depth == 0:
                return best[0]
            depth -= 1
            best[depth] = max(best[depth], gain[path[depth, 2 + path[depth, 1]]] + best[depth + 1])
            continue
        if untried < 0:  # The set is new. The need that hears most of it goes first, and alone if it hears all.
            counters[1] += 1
            best[depth], rest, untried, leader, most = 0.0, current, 0, 0, -1
            for i in range(counters[0]):
                if given[i] & ~current == 0:
                    best[depth] = given_values[i]
                    break
            while rest:
                v, rest = trailing_zeros(rest), rest & (rest - 1)
                for k in range(first[v], first[v + 1]):
                    if size_of(current & heard[k]) > most:
                        leader, most = untried, size_of(current & heard[k])
                    path[depth, 2 + untried], untried = k, untried + 1
            untried, k = untried - 1, path[depth, 2 + leader]
            path[depth, 2 + leader] = path[depth, 2 + untried]
            untried = 0 if most == size_of(current) - 1 or counters[1] > greedy_from else untried
            path[depth, 2 + untried] = k
        else:
            untried, k = untried - 1, path[depth, 1 + untried]
        path[depth, 1], below = untried, current & heard[k]
        if below == 0 or keys[slot(keys, below)] == below:
            best[depth] = max(best[depth], gain[k] + (values[slot(keys, below)] if below else 0))
        elif gain[k] + heaviest * size_of(below) > best[depth]:
            depth += 1
            path[depth, 0], path[depth, 1] = below, -1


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
    """Say why a set has its floor: return the needs that decode in turn, and a given set in what is left, or 0."""
    first, heard, gain, _, _ = floors.needs
    decoding, count = np.empty(len(first), np.int64), 0
    while members:
        wanted, rest, best = floor_of(floors, members) - TOLERANCE, members, -1.0
        for i in range(floors.counters[0]):
            if floors.given[i] & ~members == 0 and floors.given_values[i] >= wanted:
                return decoding[:count], floors.given[i]
        while rest and (best < 0 or best < wanted):
            v, rest = trailing_zeros(rest), rest & (rest - 1)
            for k in range(first[v], first[v + 1]):
                value = gain[k] + floor_of(floors, members & heard[k])
                if value > best:
                    decoding[count], best = k, value
        members &= heard[decoding[count]]
        count += 1
    return decoding[:count], 0
