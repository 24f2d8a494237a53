"""Turn a network into a training instance with the tightest target that is known to be reachable.

Each function also says whether the instance is hard: whether the next simpler method fails on it.
"""

from numpy.random import Generator

from lcg_core.network import Network
from lcg_envs.instance import Instance
from lcg_solvers.cliques import largest_acyclic
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.search.local import LocalSearch
from lcg_solvers.search.subspace import SubspaceSearch

SPARE_COLORS = 3  # The fewest dimensions can need a few more colours than χ.
# Units of work, about a nanosecond each, for one search. They are short, as a runner labels every network it draws.
LOCAL_WORK, SUBSPACE_WORK = 1_500_000, 6_000_000


def coloring(network: Network, chromatic: int, rng: Generator) -> tuple[Instance, bool]:
    """The instance is hard where greedy colouring needs more colours."""
    return Instance.coloring(network, chromatic), dsatur(network).max() >= chromatic


def local_coloring(network: Network, chromatic: int, rng: Generator) -> tuple[Instance, bool]:
    """The instance is hard where alignment beats orthogonal access."""
    colors = chromatic + int(rng.integers(SPARE_COLORS + 1))
    dimensions = _one_to_one(network, colors, chromatic, len(largest_acyclic(network).messages), rng)
    return Instance.local_coloring(network, colors, dimensions), dimensions < chromatic


def rank_reduction(network: Network, chromatic: int, rng: Generator) -> tuple[Instance, bool]:
    """The instance is hard where subspace alignment beats one-to-one alignment."""
    floor = len(largest_acyclic(network).messages)
    dimensions = one_to_one = _one_to_one(network, chromatic + SPARE_COLORS, chromatic, floor, rng)
    while dimensions > floor and SubspaceSearch(network, dimensions - 1, rng).run(SUBSPACE_WORK) is not None:
        dimensions -= 1
    return Instance.rank_reduction(network, dimensions), dimensions < one_to_one


def _one_to_one(network: Network, colors: int, dimensions: int, floor: int, rng: Generator) -> int:
    while dimensions > floor and LocalSearch(network, colors, dimensions - 1, rng).run(LOCAL_WORK) is not None:
        dimensions -= 1
    return dimensions


LABELS = {"coloring": coloring, "local_coloring": local_coloring, "rank_reduction": rank_reduction}
