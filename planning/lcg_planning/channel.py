"""The gains in the form that the planner works on, and the blocks and schedules that it tries on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.kernels import kernel

# These flags let sums and divisions use vector instructions. The verifier, not a kernel, gives a plan its rates.
vector_kernel = kernel(nogil=True, fastmath=True)


class Channel(NamedTuple):
    """A channel holds the linear gains over the noise, at full power.

    `cross[source, destination]` has a zero diagonal, and `direct[link]` is what was taken out of it. A row is all the
    interference that one source causes, which is what a change of its power touches.
    """

    cross: Floats
    direct: Floats

    @classmethod
    def of(cls, decibels: Floats, noise_db: float) -> Self:
        """Convert `decibels[destination, source]`, with one copy of the matrix."""
        cross = np.subtract(decibels.T, noise_db, order="C", dtype=np.float64)
        np.exp(np.multiply(cross, np.log(10) / 10, out=cross), out=cross)
        direct = cross.diagonal().copy()
        np.fill_diagonal(cross, 0)
        return cls(cross, direct)

    @property
    def links(self) -> int:
        return len(self.direct)

    def among(self, links: Ints) -> "Channel":
        return Channel(self.cross[links[:, None], links], self.direct[links])


@dataclass(frozen=True, eq=False)
class Column:
    """A column is a block that has no share of the time yet, as in column generation.

    Stream `s` belongs to link `owners[s]`, and is sent along `vectors[s]`. The owners ascend, and one link's vectors
    are orthogonal and no longer than 1. `rates` has the bits per channel use of every link while the block is sent.
    """

    owners: Ints
    vectors: Floats
    rates: Floats

    @property
    def dimensions(self) -> int:
        return self.vectors.shape[1]

    @property
    def aligned(self) -> bool:
        return self.dimensions > 1


@dataclass(frozen=True, eq=False)
class Schedule:
    """A schedule sends each of its blocks for a share of the time."""

    blocks: Sequence[Column]
    shares: Floats

    @classmethod
    def of(cls, blocks: Sequence[Column], amounts: Floats | Ints | None = None) -> Self:
        """Share the time in proportion to `amounts`, or equally. Blocks that get none are left out."""
        amounts = np.ones(len(blocks)) if amounts is None else amounts
        used = amounts.nonzero()[0]
        return cls([blocks[number] for number in used.tolist()], amounts[used] / amounts.sum())

    @cached_property
    def rates(self) -> Floats:
        return rate_table(self.blocks) @ self.shares


def rate_table(blocks: Sequence[Column]) -> Floats:
    """Return the blocks' rates, with a row for each link."""
    return np.array([block.rates for block in blocks]).T
