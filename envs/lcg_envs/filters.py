"""The filters that null all that a receiver hears. Its interference spans what all of them null.

Elimination runs in the episode's field. For the rationals it runs modulo a prime and has the same ranks, because no
non-zero minor of the candidates is a multiple of it: they are small up to 8 dimensions, and past that, where weights
are at most 2, they are powers of two. With several antennas the channels are fixed pseudo-random numbers.
"""

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.elimination import FREE, GENERIC, Tableau, modulo, seen_from
from lcg_core.algebra.lanes import PRIME
from lcg_core.algebra.receivers import Receivers, add_entry, caught_up, listening, restart
from lcg_core.problem.network import HEARS, Adjacency, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch
from lcg_envs.instance import Constraint

OTHER_SOURCE = -1  # The last channel is that of a source which no message has. It stands for any interferer's.


@kernel
def receivers_of(batch: Batch, most_bytes: int) -> Receivers:
    """Return the receivers of a batch's episodes of rank reduction. `announce` tells them of each later choice."""
    nodes, space, antennas = len(batch.messages), 1, 1
    start, members = np.zeros(nodes + 1, np.int64), np.empty(len(batch.neighbor) + 1, np.int64)
    for e, episode in enumerate(batch.episodes):
        has_vectors = episode.constraint == Constraint.RANK_REDUCTION
        space = max(space, episode.dimensions * episode.antennas * has_vectors)
        antennas = max(antennas, episode.antennas)
        for v in range(batch.first[e], batch.first[e + 1]):
            end = start[v]
            for link in range(batch.start[v], batch.start[v + 1] * has_vectors):
                members[end], end = batch.neighbor[link], end + (batch.direction[link] & HEARS > 0)
            start[v + 1] = end
    channels = np.ones((nodes + 1, antennas), np.int64)
    for v in range(nodes + 1):
        for antenna in range(1, antennas):
            gain = (batch.messages[v].source if v < nodes else OTHER_SOURCE) * 64 + antenna + 12345
            for _ in range(5):
                gain = modulo(gain * gain + 987654321, PRIME)
            channels[v, antenna] = gain
    receivers = listening(Adjacency(start, members), channels, space, antennas * batch.terms.shape[1], most_bytes)
    for e in range(len(batch.episodes)):
        for v in range(batch.first[e], batch.first[e + 1]):
            announce(batch, receivers, e, v)
    return receivers


@kernel(forceinline=True)
def announce(batch: Batch, receivers: Receivers, e: int, v: int) -> None:
    """Tell the receivers what message `v` of episode `e` now holds."""
    episode, choice = batch.episodes[e], batch.messages[v].choice
    restart(receivers, v, choice)
    for k in range(batch.terms.shape[1] if episode.constraint == Constraint.RANK_REDUCTION and choice != DEFER else 0):
        term = batch.terms[batch.first_terms[e] + choice - 1, k]
        if term:
            add_entry(receivers, v, abs(term) - 1, np.sign(term), episode.dimensions, episode.antennas, episode.prime)


@kernel(inline="always")
def tableau_of(batch: Batch, receivers: Receivers, e: int, v: int) -> Tableau:
    episode = batch.episodes[e]
    return caught_up(receivers, v, np.int64(episode.dimensions * episode.antennas), np.int64(episode.prime))


@kernel(forceinline=True)
def write_free(tableau: Tableau, channels: Ints, v: int, filters: Ints, row: int) -> int:
    """Write the free filters from `row` on, and return the row after them. Two generic ones will do modulo PRIME."""
    generic = tableau.prime == PRIME
    for column in range(0 if generic else GENERIC, GENERIC if generic else GENERIC + tableau.space):
        if generic or tableau.words[tableau.slot, FREE, column]:
            write_filter(tableau, column, channels, v, filters, row)
            row += 1
    return row


@kernel(forceinline=True)
def write_filter(tableau: Tableau, column: int, channels: Ints, v: int, filters: Ints, row: int) -> None:
    """Write what a filter passes of each term of a vector from `v`, from −dimensions to dimensions."""
    dimensions, i = filters.shape[1] // 2, np.uint64(row)
    filters[i, dimensions] = 0
    for j in range(dimensions):
        filters[i, np.uint64(dimensions + 1 + j)] = entry = seen_from(tableau, column, channels, v, j, dimensions)
        filters[i, np.uint64(dimensions - 1 - j)] = tableau.prime - entry


@kernel
def candidates_of(batch: Batch, e: int) -> NDArray[np.uint64]:
    """Return an episode's candidates, as their terms' places in a row of filters."""
    episode, terms = batch.episodes[e], batch.terms[batch.first_terms[e] :]
    weight = 1
    for c in range(episode.candidates):
        while weight < terms.shape[1] and terms[c, weight]:
            weight += 1
    return (terms[: episode.candidates, :weight] + episode.dimensions).astype(np.uint64)


@kernel(forceinline=True)
def response(filters: Ints, i: int, candidates: NDArray[np.uint64], c: int, prime: int) -> int:
    """Return what filter `i` passes of candidate `c`."""
    total, k = 0, 0
    while k < candidates.shape[1]:
        total, k = total + filters[np.uint64(i), candidates[np.uint64(c), np.uint64(k)]], k + 1
        total -= prime * (total >= prime)
    return total
