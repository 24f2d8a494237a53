"""The links that share a channel, in the form that the planner works on, and the blocks that it tries on them."""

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


class Medium(NamedTuple):
    """A medium holds the linear gains over the noise, at full power, of links that can disturb each other.

    `cross[source, link]` is zero for a source's own links, whose gains are in `direct`. A row is all the interference
    that one source causes, which is what a change of its power touches. The links are in the order of their sources,
    and source `s` has those from `first[s]` up to `first[s + 1]`.
    """

    cross: Floats
    direct: Floats
    source: Ints
    first: Ints
    keys: Ints  # These ascend, and name each link in the whole deployment.
    least_power: float  # A source that sends uses at least this share of its full power.
    margin: float  # `direct` is weaker by this factor, but what a source sends to its other links is not.
    # A link is at level k of an MCS table if its SINR reaches `thresholds[k]`, and then gets `level_rates[k]`. Level 0
    # is silence. For Shannon's rates both are empty.
    thresholds: Floats
    level_rates: Floats

    @property
    def links(self) -> int:
        return len(self.direct)

    @property
    def sources(self) -> int:
        return len(self.cross)

    @property
    def has_table(self) -> bool:
        return len(self.thresholds) > 0

    def rates(self, sinr: Floats) -> Floats:
        return rates_at(sinr, self.thresholds, self.level_rates)

    def among(self, links: Ints) -> "Medium":
        """Return the medium of some links, which have a source each."""
        cross, each = self.cross[self.source[links, None], links], np.arange(len(links) + 1)
        return self._replace(
            cross=cross, direct=self.direct[links], source=each[:-1], first=each, keys=self.keys[links]
        )


@dataclass(frozen=True, eq=False)
class Column:
    """A column is a block that has no share of the time yet, as in column generation.

    Stream `s` belongs to link `owners[s]`, and is sent along `vectors[s]`. The owners ascend. In an aligned block a
    source has one link, whose vectors are orthogonal and no longer than 1. `rates` has what every link gets while the
    block is sent.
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
    """A schedule sends each of its blocks for a share of the time. `prices` are the duals that came with the shares."""

    blocks: Sequence[Column]
    shares: Floats
    prices: Floats | None = None

    @classmethod
    def of(cls, blocks: Sequence[Column], amounts: Floats | Ints | None = None, prices: Floats | None = None) -> Self:
        """Share the time in proportion to `amounts`, or equally. Blocks that get none are left out."""
        amounts = np.ones(len(blocks)) if amounts is None else amounts
        used = amounts.nonzero()[0]
        return cls([blocks[number] for number in used.tolist()], amounts[used] / amounts.sum(), prices)

    @cached_property
    def rates(self) -> Floats:
        return rate_table(self.blocks) @ self.shares

    @property
    def aligned(self) -> bool:
        return any(block.aligned for block in self.blocks)


def rates_at(sinr: Floats, thresholds: Floats, level_rates: Floats) -> Floats:
    return level_rates[thresholds.searchsorted(sinr, "right") - 1] if len(thresholds) else np.log1p(sinr) / np.log(2)


def sums_by(groups: Ints, values: Floats, count: int = 0) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def rate_table(blocks: Sequence[Column]) -> Floats:
    """Return the blocks' rates, with a row for each link."""
    return np.array([block.rates for block in blocks]).T


def slot(medium: Medium, power: Floats) -> Column:
    """Make the block in which each link sends at this share of full power. One that would get nothing is silent."""
    rates = medium.rates(medium.direct * power / heard(medium, power))
    if medium.has_table and np.count_nonzero(rates) < np.count_nonzero(power):
        return slot(medium, power * (rates > 0))
    links = power.nonzero()[0]
    return Column(links, np.sqrt(power[links, None]), rates)


def lone_slots(medium: Medium, links: Ints) -> list[Column]:
    """Make a slot for each of some links, in which it sends alone at full power."""
    rates = np.zeros((len(links), medium.links))
    rates[np.arange(len(links)), links] = medium.rates(medium.direct[links])
    return [Column(links[k : k + 1], np.ones((1, 1)), rates[k]) for k in range(len(links))]


def powers(block: Column) -> Floats:
    """Return every link's power in a block of one dimension."""
    power = np.zeros(len(block.rates))
    power[block.owners] = block.vectors[:, 0] ** 2
    return power


@vector_kernel
def heard(medium: Medium, power: Floats) -> Floats:
    """Return the noise and the interference at each link's destination, that of its own source included."""
    cross, first, total = medium.cross, medium.first, np.ones(len(power))
    for source in range(len(cross)):
        sent = 0.0
        for j in range(first[source], first[source + 1]):
            sent += power[j]
        if sent > 0:
            for j in range(len(power)):
                total[j] += sent * cross[source, j]
            for j in range(first[source], first[source + 1]):
                if power[j] > 0:
                    total[j] += (sent - power[j]) * medium.direct[j] * medium.margin
    return total


@vector_kernel
def couplings(medium: Medium, source: int) -> Floats:
    """Return how much one source disturbs each of the others, plus how much each disturbs it."""
    cross, direct, strengths = medium.cross, medium.direct, np.zeros(len(medium.cross))
    for j in range(len(direct)):
        strengths[medium.source[j]] += cross[source, j] / direct[j]
    for j in range(medium.first[source], medium.first[source + 1]):
        for other in range(len(cross)):
            strengths[other] += cross[other, j] / direct[j]
    return strengths
