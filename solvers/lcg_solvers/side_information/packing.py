"""Take out the largest cliques first. Among thousands of messages, no local change makes up for missing them."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.problem.network import Adjacency, Ints
from lcg_core.runtime.kernels import kernel

Words = NDArray[np.uint64]

LEAST_SIZE = 3  # Pairs are matched afterwards.
TRIES_PER_MESSAGE = 15  # After so many in vain, smaller cliques will do.
FRESH_START_TRIES = 16  # One try in so many keeps nothing of the last clique.
MOST_COMPARED = 32  # Among more candidates, one is as good as another.
DROPPED = 3  # A try drops up to so many of the last clique's members, the oldest first, and grows it again.


def packed_cliques(mutual: Adjacency, rng: Generator) -> Ints:
    """Give each message the leader of its clique, or itself."""
    size = len(mutual.start) - 1
    joined = np.zeros((size + 1, -(-size // 64) * 64), bool)
    joined[mutual.pairs()], joined[size, :size] = True, mutual.degrees() >= LEAST_SIZE - 1
    words = np.packbits(joined, axis=1, bitorder="little").view(np.uint64)
    leaders = _pack(words[:size], words[size], rng)
    _match(mutual, leaders, np.bincount(leaders)[leaders] == 1)
    return leaders


@kernel(nogil=True)
def _pack(joined: Words, free: Words, rng: Generator) -> Ints:
    leaders, clique, listed = np.arange(len(joined)), np.empty(len(joined), np.int64), np.empty(len(joined), np.int64)
    candidates, size, wanted, largest, tries = free.copy(), 0, len(joined), 0, 0
    while wanted >= LEAST_SIZE:
        dropped = min(size, 1 + int(rng.random() * DROPPED)) if tries % FRESH_START_TRIES else size
        for word in range(len(free)):
            candidates[word] = free[word]
        for i in range(size):
            if i < dropped:
                candidates[clique[i] >> 6] &= ~_bit(clique[i])
            else:
                clique[i - dropped] = clique[i]
                _narrow(candidates, joined, clique[i])
        size -= dropped
        while candidates.any():
            v = _best_joined(candidates, joined, listed, rng)
            clique[size], size = v, size + 1
            _narrow(candidates, joined, v)
        largest, tries = max(largest, size), tries + 1
        if size >= wanted:
            for i in range(size):
                leaders[clique[i]] = clique[0]
                free[clique[i] >> 6] ^= _bit(clique[i])
            size = tries = largest = 0
        elif tries > TRIES_PER_MESSAGE * len(joined):
            wanted, tries, largest = largest, 0, 0
    return leaders


@kernel(nogil=True)
def _match(mutual: Adjacency, leaders: Ints, is_free: NDArray[np.bool_]) -> None:
    """Pair off the message with the fewest partners left. That comes near a largest matching (Karp and Sipser)."""
    partners = np.zeros(len(leaders), np.int64)
    for v in range(len(leaders)):
        for u in mutual.members[mutual.start[v] : mutual.start[v + 1]]:
            partners[v] += is_free[v] and is_free[u]
    everyone = np.arange(len(leaders))
    while True:
        v = _loneliest(everyone, partners)
        if v < 0:
            return
        u = _loneliest(mutual.members[mutual.start[v] : mutual.start[v + 1]], partners)
        leaders[u], partners[u], partners[v] = v, 0, 0
        for taken in (u, v):
            for other in mutual.members[mutual.start[taken] : mutual.start[taken + 1]]:
                partners[other] -= 1


@kernel(forceinline=True)
def _loneliest(messages: Ints, partners: Ints) -> int:
    found = -1
    for v in messages:
        if partners[v] > 0 and (found < 0 or partners[v] < partners[found]):
            found = v
    return found


@kernel(forceinline=True)
def _best_joined(candidates: Words, joined: Words, listed: Ints, rng: Generator) -> int:
    """Return a candidate that is joined to the most others, or any if there are many."""
    count = 0
    for word in range(len(candidates)):
        bits = candidates[word]
        while bits:
            listed[count], count = 64 * word + np.int64(trailing_zeros(bits)), count + 1
            bits &= bits - np.uint64(1)
    best, most = listed[int(rng.random() * count)], 0.0
    for i in range(count if count <= MOST_COMPARED else 0):
        score = rng.random()
        for j in range(count):
            score += joined[listed[i], listed[j] >> 6] >> np.uint64(listed[j] & 63) & np.uint64(1)
        if score > most:
            best, most = listed[i], score
    return best


@kernel(forceinline=True)
def _narrow(candidates: Words, joined: Words, v: int) -> None:
    for word in range(len(candidates)):
        candidates[word] &= joined[v, word]


@kernel(forceinline=True)
def _bit(v: int) -> np.uint64:
    return np.uint64(1) << np.uint64(v & 63)
