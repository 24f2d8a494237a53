"""Find a small part of a network that puts a target out of reach, as a place to look for a proof.

Messages are deleted for as long as a short search still fails. That is only a guess, and the proof decides.
"""

from collections.abc import Generator

import numpy as np

from lcg_core.problem.network import Ints, Network
from lcg_solvers.context import SLICE_WORK
from lcg_solvers.search.binary import BinarySearch
from lcg_solvers.state import Target

WORK_PER_NODE = 30_000  # Dozens of searches go into one core, so each must be short.
LAST_SEARCH_FACTOR = (
    8  # The last search, on the core itself, is this much longer: a core that it serves proves nothing.
)

Failure = tuple[Ints, np.ndarray]


def most_blamed(
    network: Network, target: Target, rng: np.random.Generator, patience: float, count: int
) -> Generator[int, None, Ints | None]:
    """Return the `count` messages that a short search blames most, or None if it reaches the target. Yield its work."""
    failure = yield from _failure(network, None, target, rng, patience)
    return None if failure is None else np.sort(np.argsort(-failure[1], kind="stable")[:count])


def find_core(
    network: Network, target: Target, rng: np.random.Generator, patience: float
) -> Generator[int, None, Ints | None]:
    """Return the messages of a core, or None if a search reaches the target on it after all. Yield the work done."""
    if (failure := (yield from _failure(network, None, target, rng, patience))) is None:
        return None
    (words, blame), core = failure, np.arange(network.messages)
    needed, chunk = np.zeros(network.messages, dtype=bool), len(core)
    while len(unsure := core[~needed[core]]):
        chunk = max(1, min(chunk, (len(core) - target.dimensions // target.streams) // 4))
        dropped = unsure[np.argsort(blame[unsure] * rng.uniform(0.5, 1, len(unsure)))[:chunk]]
        rest = np.setdiff1d(core, dropped)
        if failure := (yield from _failure(network.subnetwork(rest), words[:, rest], target, rng, patience)):
            core = rest
            words[:, core], blame[core] = failure[0], (blame[core] + failure[1]) / 2
        elif len(dropped) == 1:
            needed[dropped] = True
        else:
            chunk //= 2
    failure = yield from _failure(network.subnetwork(core), None, target, rng, LAST_SEARCH_FACTOR * patience)
    return core if failure else None


def _failure(
    network: Network, start: Ints | None, target: Target, rng: np.random.Generator, patience: float
) -> Generator[int, None, Failure | None]:
    """Search for the target, and return the last words and each message's blame, or None if the search succeeds."""
    search = BinarySearch(network, target.streams, target.dimensions, rng, start)
    work = int(patience * WORK_PER_NODE * network.messages * target.streams * target.dimensions)
    for done in range(0, work, SLICE_WORK):
        found = search.run(min(SLICE_WORK, work - done))
        yield min(SLICE_WORK, work - done)
        if found is not None:
            return None
    heard_by_failing = np.bincount(network.arcs[:, 0], search.blame[network.arcs[:, 1]], network.messages)
    return search.words, search.blame + heard_by_failing * target.streams / target.dimensions
