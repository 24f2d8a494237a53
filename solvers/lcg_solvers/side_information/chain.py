"""Find a long acyclic chain by annealing its order (Galinier, Lemamou and Bouzidi, 2013).

No receiver in a chain holds an earlier message. A move puts a message just before all that its receiver holds, or just
after all whose receivers hold it, and drops those that are then out of order.
"""

from collections.abc import Generator as Steps
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.kernels import kernel

Places = NDArray[np.float64]

HOTTEST, COLDEST = 0.45, 0.25  # In units of the mean weight
OUTSIDE = -1


class _State(NamedTuple):
    need: Ints  # For each message, the need by which it is in the chain, or OUTSIDE
    place: Places  # Between 0 and 1, and rising along the chain
    best_need: Ints  # The same for the heaviest chain so far
    best_place: Places
    totals: Ints  # The weight of the chain, and of the heaviest


def annealed_chain(network: Network, rng: Generator, stages: int, work: int) -> Steps[int, None, list[int]]:
    """Cool once, and yield the `work` of each stage. Return the heaviest chain, with all that can still join it."""
    size, weights, wanted, (needs, held) = (
        network.messages,
        network.weight_of,
        network.wants.wanted,
        network.held.pairs(),
    )
    holders, outside = Adjacency.grouping(size, held, needs), np.full(size, OUTSIDE)
    state = _State(outside, rng.random(size), outside.copy(), np.zeros(size), np.zeros(2, np.int64))
    for temperature in np.linspace(HOTTEST, COLDEST, stages) * weights[weights > 0].mean():
        state.place[state.place.argsort()] = np.arange(1, size + 1) / (size + 1)  # Crowded places would lose precision.
        _anneal(network.held, holders, wanted, weights, state, temperature, rng, work)
        yield work
    _extend(network.held, wanted, state.best_need, order := state.best_place.argsort())
    return order[(state.best_need[order] != OUTSIDE) & (weights[order] > 0)].tolist()


def first_chain(network: Network) -> list[int]:
    """Return a chain that no message can join."""
    need, order = np.full(network.messages, OUTSIDE), np.arange(network.messages)
    heaviest = network.weight_of.argmax()
    need[heaviest] = heaviest
    _extend(network.held, network.wants.wanted, need, order)
    return order[(need[order] != OUTSIDE) & (network.weight_of[order] > 0)].tolist()


@kernel(nogil=True)
def _extend(held: Adjacency, wanted: Ints, need: Ints, order: Ints) -> None:
    """Take in each message that closes no cycle. It goes to the end of `order`, before all that must follow it."""
    met, queue = np.full(len(need), -1), np.empty(len(need) + 1, np.int64)
    for k in range(len(wanted)):
        v, begin, end = wanted[k], 0, 1
        if need[v] != OUTSIDE:
            continue
        need[v], queue[0] = k, v
        while begin < end and met[v] != k:
            for u in held.members[held.start[need[queue[begin]]] : held.start[need[queue[begin]] + 1]]:
                if need[u] != OUTSIDE and met[u] != k:
                    met[u], queue[end], end = k, u, end + 1
            begin += 1
        if met[v] == k:
            need[v] = OUTSIDE
            continue
        staying, moving = 0, 1
        for u in order:
            if met[u] == k:
                queue[moving], moving = u, moving + 1
            elif u != v:
                order[staying], staying = u, staying + 1
        for i in range(moving):
            order[staying + i] = queue[i]


@kernel(nogil=True)
def _anneal(
    held: Adjacency,
    holders: Adjacency,
    wanted: Ints,
    weights: Ints,
    state: _State,
    temperature: float,
    rng: Generator,
    work: int,
) -> None:
    need, place, best_need, best_place, totals = state
    near = np.empty(2 * len(need), np.int64)  # The members that must come later, and then those that must come earlier
    while work > 0:
        k = int(rng.random() * len(wanted))
        v, later, work = wanted[k], 0, work - 10
        if need[v] == k or not weights[v]:
            continue
        for link in range(held.start[k], held.start[k + 1]):
            near[later] = held.members[link]
            later += need[near[later]] != OUTSIDE
        count = later
        for link in range(holders.start[v], holders.start[v + 1]):
            near[count] = wanted[holders.members[link]]
            count += need[near[count]] == holders.members[link]
        work -= 40 + 2 * (held.start[k + 1] - held.start[k] + holders.start[v + 1] - holders.start[v]) + 6 * count
        low, high = _gap(place, near, later, count, rng.random() < 0.5)
        chosen, gain, dropped = low + rng.random() * (high - low), weights[v] if need[v] == OUTSIDE else 0, 0
        for i in range(count):
            u = near[i]
            if place[u] <= chosen if i < later else place[u] >= chosen:
                near[dropped], dropped, gain = u, dropped + 1, gain - weights[u]
        if low < chosen < high and (gain >= 0 or -gain < temperature * rng.standard_exponential()):
            for i in range(dropped):
                need[near[i]] = OUTSIDE
            need[v], place[v], totals[0] = k, chosen, totals[0] + gain
            if totals[0] > totals[1]:
                totals[1] = totals[0]
                for u in range(len(need)):
                    best_need[u], best_place[u] = need[u], place[u]


@kernel(forceinline=True)
def _gap(place: Places, near: Ints, later: int, count: int, early: bool) -> tuple[float, float]:
    """Return the gap before all that must come later if `early`, or else the one after all that must come earlier."""
    low, high = 0.0, 1.0
    if early:
        for i in range(later):
            high = min(high, place[near[i]])
    for i in range(later, count):
        if place[near[i]] < high:
            low = max(low, place[near[i]])
    for i in range(later):
        if place[near[i]] > low:
            high = min(high, place[near[i]])
    return low, high
