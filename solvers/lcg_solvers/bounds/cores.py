"""Find a small part of a network that puts a target out of reach, as a place to look for a bound.

Messages are deleted for as long as a short search still fails. That is a guess; the bound is the proof.
"""

from collections.abc import Generator

import numpy as np

from lcg_core.network import Ints, Network
from lcg_solvers.search import SLICE_WORK
from lcg_solvers.search.subspace import colored_start
from lcg_solvers.search.ternary import MOST_DIMENSIONS, TernarySearch
from lcg_solvers.state import Target

WORK_PER_NODE = 15_000  # Hundreds of searches go into one core, so each must be short.


def find_core(
    network: Network, target: Target, rng: np.random.Generator, patience: float
) -> Generator[None, None, Ints | None]:
    """Return the messages of a core, or None if the target is reached. Yield after each slice of work."""
    core = np.arange(network.messages)
    failure = yield from _failure(network, core, None, target, rng, 2 * patience)
    if failure is None:
        return None
    needed = np.zeros(network.messages, dtype=bool)
    vectors, blame = (np.zeros((network.messages, target.streams, target.dimensions), np.int64), np.zeros(len(core)))
    vectors[core], blame[core] = failure
    chunk = len(core) // 3
    while len(unsure := core[~needed[core]]):
        chunk = max(1, min(chunk, (len(core) - target.dimensions // target.streams) // 3))
        dropped = unsure[np.argsort(blame[unsure] * rng.uniform(0.5, 1, len(unsure)))[:chunk]]
        rest = np.setdiff1d(core, dropped)
        failure = (yield from _failure(network, rest, vectors[rest], target, rng, patience)) if len(rest) else None
        if failure is not None:
            core = rest
            vectors[core], blame[core] = failure[0], (blame[core] + failure[1]) / 2
        elif len(dropped) == 1:
            needed[dropped] = True
        else:
            chunk //= 2
    return core


def is_reached(network: Network, target: Target, rng: np.random.Generator) -> Generator[None, None, bool]:
    """Say whether a short search reaches the target. No bound can then lie below it."""
    if target.dimensions > MOST_DIMENSIONS:
        return False
    return (yield from _failure(network, np.arange(network.messages), None, target, rng, 3)) is None


def _failure(
    network: Network, messages: Ints, start: Ints | None, target: Target, rng: np.random.Generator, patience: float
) -> Generator[None, None, tuple[Ints, np.ndarray] | None]:
    """Search these messages, and return the last vectors and each message's blame, or None if the search succeeds."""
    part = network.subnetwork(messages)
    nodes, shape = part.split(target.streams), (len(messages), target.streams, -1)
    start = colored_start(nodes, target.dimensions, rng) if start is None else start.reshape(nodes.messages, -1)
    search = TernarySearch(nodes, start, rng)
    work = int(patience * WORK_PER_NODE * nodes.messages * target.streams**3 * target.dimensions)
    for done in range(0, work, SLICE_WORK):
        if search.run(min(SLICE_WORK, work - done)) is not None:
            return None
        if rng.random() * SLICE_WORK < work - done:  # On average, once for each whole slice
            yield
    failing = search.blame.reshape(shape).sum(axis=(1, 2))
    heard_by_failing = np.bincount(part.arcs[:, 0], failing[part.arcs[:, 1]], len(messages))
    return search.vectors.reshape(shape), failing + heard_by_failing / target.dimensions
