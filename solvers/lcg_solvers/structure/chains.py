"""Find the chain that bounds the DoF best where each receiver has N antennas.

A chain's head is up to N messages from different sources, which need hear nothing. Each later message has a receiver
that hears all before it. The bound is the number of the chain's sources, or N if that is less, over its weight.
"""

import heapq

import numpy as np

from lcg_core.problem.needs import Needs
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel

WORK = 30_000  # Messages that are looked at. This much makes the search exact at the paper's sizes.


def best_chain(network: Network, antennas: int, known: list[int]) -> list[int]:
    """Improve on a `known` chain."""
    needs, weights, sources = network.needs, network.weight_of, network.source_of
    last_needs = needs.heard.degrees().argsort(kind="stable")[-WORK // 10 :]
    keys = np.random.default_rng(0).integers(2**62, size=network.messages)
    return _search(needs, weights, sources, keys, antennas, np.array(known, np.int64), last_needs).tolist()


@kernel(nogil=True)
def _search(needs: Needs, weights: Ints, sources: Ints, keys: Ints, antennas: int, known: Ints, last: Ints) -> Ints:
    """Build a chain from its end, and keep the messages that all of it hears. The sum of their `keys` names them."""
    wanted, _, (start, members), touched = needs
    best, work, marked = known, WORK, np.zeros(len(weights), np.bool_)
    if _bound(np.array([weights.argmax()]), weights, sources, antennas, 0) < _bound(
        best, weights, sources, antennas, 0
    ):
        best = np.array([weights.argmax()])
    least, reached, tail = _bound(best, weights, sources, antennas, 0), {(0, 0): 0}, np.empty(len(weights), np.int64)
    waiting, commons = [(0, 0, need) for need in last], [last[:0]]  # Each entry has a size, a depth and a need.
    while waiting and work > 0:
        _, depth, need = waiting.pop()
        common, work, tail[-1 - depth] = members[start[need] : start[need + 1]], work - 1, wanted[need]
        if depth:
            marked[commons[depth]] = True
            common = common[marked[common]]
            marked[commons[depth]] = False
        chain = tail[len(tail) - 1 - depth :]
        key, weight = (keys[common].sum(), _parted(chain, sources, antennas)), weights[chain].sum()
        if reached.get(key, 0) >= weight or _bound(chain, weights, sources, antennas, weights[common].sum()) >= least:
            continue
        reached[key], work = weight, work - len(common)
        for whole in (chain.copy(), np.append(_head(common, weights, sources, antennas), chain)):
            if _bound(whole, weights, sources, antennas, 0) < least:
                best, least = whole, _bound(whole, weights, sources, antennas, 0)
        commons = commons[: depth + 1]
        commons.append(common)
        marked[common], longer = True, waiting[:0]
        for v in common:
            for k in touched.members[touched.start[v] : touched.start[v + 1]]:
                if wanted[k] != v:
                    break
                size = 0
                for link in range(start[k], start[k + 1]):
                    size += marked[members[link]]
                heapq.heappush(longer, (size, depth + 1, k))
        marked[common] = False
        while longer:  # `sorted` would take seconds to compile.
            waiting.append(heapq.heappop(longer))
    return best


@kernel
def _head(among: Ints, weights: Ints, sources: Ints, antennas: int) -> Ints:
    """Return the heaviest messages of different sources, up to one for each antenna."""
    head = among[:0]
    while len(among) and len(head) < antennas:
        head = np.append(head, among[weights[among].argmax()])
        among = among[sources[among] != sources[head[-1]]]
    return head


@kernel
def _parted(chain: Ints, sources: Ints, antennas: int) -> int:
    """Count the chain's sources, up to the number of antennas."""
    count = 0
    for i in range(len(chain)):
        earlier = 0
        while sources[chain[earlier]] != sources[chain[i]]:
            earlier += 1
        count += earlier == i
        if count == antennas:
            break
    return count


@kernel
def _bound(chain: Ints, weights: Ints, sources: Ints, antennas: int, more_weight: int) -> float:
    weight = weights[chain].sum() + more_weight
    return _parted(chain, sources, antennas) / weight if weight else np.inf
