"""Turn a network into a training instance with the tightest target that is known to be reachable.

Each function also says whether the instance is hard: whether the next simpler method fails on it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Network
from lcg_envs.instance import Instance
from lcg_solvers.exact.chromatic import chromatic_number
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.search.local import LocalSearch
from lcg_solvers.search.subspace import SubspaceSearch
from lcg_solvers.search.tabu import TabuSearch
from lcg_solvers.structure.cliques import largest_acyclic

MOST_EXACT_MESSAGES = 100  # Proving χ of a larger network can take minutes.
SPARE_COLORS = 3  # The fewest dimensions can need a few more colours than χ.
# Units of work, about a nanosecond each, for each message in one search. A runner labels every network that it draws.
LOCAL_WORK, SUBSPACE_WORK, ANTENNA_WORK = 50_000, 400_000, 1_000_000


def fewest_colors(network: Network, among: range, rng: Generator) -> int | None:
    """Return χ, or None if it is not `among` the wanted values. For a large network, tabu search estimates it."""
    if network.messages <= MOST_EXACT_MESSAGES:
        return chromatic_number(network, among=among)
    colors = _fewest(partial(_tabu, network, rng), int(dsatur(network).max()) + 1, 1)
    return colors if colors in among else None


def coloring(network: Network, chromatic: int, antennas: int, version: int, rng: Generator) -> tuple[Instance, bool]:
    """The instance is hard where greedy colouring needs more colours."""
    if antennas == 1:
        return Instance.coloring(network, chromatic, version), dsatur(network).max() >= chromatic
    asking = partial(Instance.time_slots, network, antennas=antennas, version=version)
    slots = _fewest(partial(_offered, asking, rng), chromatic, _floor(network, antennas))
    return asking(slots), slots < chromatic


def local_coloring(
    network: Network, chromatic: int, antennas: int, version: int, rng: Generator
) -> tuple[Instance, bool]:
    """The instance is hard where alignment beats orthogonal access."""
    colors = chromatic + int(rng.integers(SPARE_COLORS + 1))
    dimensions = _fewest(partial(_local, network, colors, rng), chromatic, _floor(network, antennas))
    return Instance.local_coloring(network, colors, dimensions, version), dimensions < chromatic


def rank_reduction(
    network: Network, chromatic: int, antennas: int, version: int, rng: Generator
) -> tuple[Instance, bool]:
    """The instance is hard where subspace alignment beats one-to-one alignment, or time slots with several antennas."""
    floor = _floor(network, antennas)
    asking = partial(Instance.rank_reduction, network, antennas=antennas, version=version)
    if antennas == 1:
        simpler = _fewest(partial(_local, network, chromatic + SPARE_COLORS, rng), chromatic, floor)
        dimensions = _fewest(partial(_subspace, network, rng), simpler, floor)
    else:
        simpler = coloring(network, chromatic, antennas, version, rng)[0].dimensions
        dimensions = _fewest(partial(_offered, asking, rng), simpler, floor)
    return asking(dimensions), dimensions < simpler


def _floor(network: Network, antennas: int) -> int:
    return -(-len(largest_acyclic(network).messages) // antennas)


def _fewest(reaches: Callable[[int], bool], dimensions: int, floor: int) -> int:
    """Lower `dimensions` for as long as a search `reaches` the next."""
    while dimensions > floor and reaches(dimensions - 1):
        dimensions -= 1
    return dimensions


def _tabu(network: Network, rng: Generator, colors: int) -> bool:
    return TabuSearch(network, colors, rng).run(LOCAL_WORK * network.messages) is not None


def _local(network: Network, colors: int, rng: Generator, dimensions: int) -> bool:
    return LocalSearch(network, colors, dimensions, rng).run(LOCAL_WORK * network.messages) is not None


def _subspace(network: Network, rng: Generator, dimensions: int) -> bool:
    return SubspaceSearch(network, dimensions, rng).run(SUBSPACE_WORK * network.messages) is not None


def _offered(asking: Callable[[int], Instance], rng: Generator, dimensions: int) -> bool:
    """Search among the vectors that the instance offers. Unit vectors alone take far less work."""
    instance = asking(dimensions)
    network, offered = instance.network, instance.vectors
    start = np.eye(dimensions, dtype=np.int64)[rng.integers(dimensions, size=network.messages)]
    work = (ANTENNA_WORK if len(offered) > dimensions else SUBSPACE_WORK // 2) * network.messages
    return SubspaceSearch(network, dimensions, rng, start, instance.antennas, offered).run(work) is not None
