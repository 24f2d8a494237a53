"""Ranks at a receiver with several antennas, where a vector V arrives as h ⊗ V for a generic channel h from its source.

They are taken at one pseudo-random h, modulo one pseudo-random prime of 51 bits. Both follow from the scheme, so no
scheme can be made to fit them. A rank in a hundred dimensions then differs from the generic one with odds under 10⁻¹¹.
"""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from itertools import count

import numpy as np

from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel


def generic_ranks(network: Network, sent: Ints, antennas: int) -> Callable[[int, Ints], int]:
    """Return a function that says by how much a message's arrivals raise the rank of those of some others."""
    from flint import fmpz

    rng = np.random.default_rng(int.from_bytes(sha256(sent.tobytes() + network.arcs.tobytes()).digest()))
    prime = next(number for number in count(int(rng.integers(2**50, 2**51 - 2**20)) | 1, 2) if fmpz(number).is_prime())
    channels = rng.integers(1, prime, (network.source_of.max() + 1, antennas))[network.source_of]
    first = np.append(0, network.weight_of.cumsum() * sent.shape[1])
    vectors = np.ascontiguousarray(sent.reshape(-1, sent.shape[2]) % prime)
    return partial(_added_rank, vectors, first, channels, prime)


@kernel(nogil=True)
def _added_rank(vectors: Ints, first: Ints, channels: Ints, prime: int, v: int, heard: Ints) -> int:
    """Bring the arrivals into echelon form, those of `v` last. Message `u` sends `vectors[first[u]:first[u + 1]]`."""
    dimensions, rank, before = vectors.shape[1], 0, 0
    space = dimensions * channels.shape[1]
    most = min(space, (first[heard + 1] - first[heard]).sum() + first[v + 1] - first[v])
    rows, leads = np.empty((most + 1, space), np.int64), np.empty(most + 1, np.int64)
    for i in range(len(heard) + 1):
        u, before = heard[i] if i < len(heard) else v, rank
        for k in range(first[u], first[u + 1]):
            for antenna in range(channels.shape[1]):
                for j in range(dimensions):
                    rows[rank, antenna * dimensions + j] = _times(channels[u, antenna], vectors[k, j], prime)
            for above in range(rank):
                lead, entry = rows[above, leads[above]], rows[rank, leads[above]]
                for j in range(space if entry else 0):
                    difference = _times(rows[rank, j], lead, prime) - _times(rows[above, j], entry, prime)
                    rows[rank, j] = difference + prime * (difference < 0)
            leads[rank] = rows[rank].argmax()
            rank += rows[rank, leads[rank]] > 0
    return rank - before


@kernel(forceinline=True)
def _times(a: int, b: int, prime: int) -> int:
    """Multiply residues. Floats give the quotient to within one, and then the overflows of the integers cancel."""
    rest = a * b - int(float(a) * float(b) * (1 / prime)) * prime
    return rest + prime * ((rest < 0) - (rest >= prime)) if a and b else 0
