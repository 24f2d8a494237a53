"""A linear transmission scheme gives each message a vector for each of its streams."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, Self

import numpy as np

from lcg_core.algebra.mds import mds_spaces, mds_vectors
from lcg_core.answers.bound import ratio
from lcg_core.problem.network import Ints, Network

SchemeName = Literal["tdma", "osia", "ovia", "ssia", "svia"]

MOST_EXTENDED_DIMENSIONS = 512  # A longer scheme that stands in for a larger field takes minutes to verify.


@dataclass(frozen=True, eq=False)
class Scheme:
    """A scheme's `precoders` have shape (messages, streams, dimensions). A message of weight w counts as w messages.

    `colors` has shape (messages, streams), and is there when the vectors stand for colours.
    """

    precoders: Ints
    colors: Ints | None = None

    @classmethod
    def orthogonal(cls, colors: Ints) -> Self:
        """Give a time slot to each colour. `colors` has shape (messages,), or (messages, streams)."""
        colors, palette = _renumbered(colors)
        slots = colors.reshape(len(colors), -1)
        precoders = np.zeros((*slots.shape, palette), np.int64)
        precoders.ravel()[np.arange(slots.size) * palette + slots.ravel()] = 1
        return cls(precoders, slots)

    @classmethod
    def aligned(cls, network: Network, colors: Ints) -> Self:
        """Build one-to-one alignment from a proper colouring, of shape (messages, streams).

        It takes as many dimensions as the busiest receiver sees colours, its own included. Where the field is too
        small for an MDS code of that length, several streams and dimensions stand in for each one.
        """
        colors, palette = _renumbered(colors)
        message, need = network.needs.touched.pairs()
        seen = np.zeros((len(network.needs.wanted), palette), dtype=bool)
        seen[need[:, None], colors[message]] = True
        dimensions = int(seen.sum(axis=1).max())
        if network.field is None:
            return cls(mds_vectors(palette, dimensions)[colors], colors)
        if palette > network.field + 1 and dimensions * math.log(palette, network.field) > MOST_EXTENDED_DIMENSIONS:
            dimensions = max(dimensions, palette - 1)  # Every field has this code.
        _, degree, width = (spaces := mds_spaces(palette, dimensions, network.field)).shape
        each = colors[:, :, None] * degree + np.arange(degree)
        return cls(spaces[colors].reshape(len(colors), -1, width), each.reshape(len(colors), -1))

    @classmethod
    def one_to_one(cls, precoders: Ints) -> Self:
        """Build the scheme of these precoders in which each distinct vector is a colour."""
        colors = np.unique(precoders.reshape(-1, precoders.shape[2]), axis=0, return_inverse=True)[1]
        return cls(precoders, colors.reshape(precoders.shape[:2]))

    @property
    def streams(self) -> int:
        return self.precoders.shape[1]

    @property
    def dimensions(self) -> int:
        return self.precoders.shape[2]

    @property
    def dof(self) -> Fraction:
        return ratio(*self.precoders.shape[1:])

    @property
    def palette(self) -> int | None:
        """Return how many colours the scheme uses, or None if its vectors do not stand for colours."""
        return None if self.colors is None else int(self.colors.max()) + 1

    @property
    def shares_time(self) -> bool:
        """Say whether each stream has a slot: its vector lies on one axis, or its colour has a dimension of its own."""
        if self.colors is None:
            return np.count_nonzero(self.precoders) == self.precoders[:, :, 0].size
        return int(self.colors.max()) < self.dimensions

    def of_messages(self, messages: Ints) -> "Scheme":
        """Return the scheme whose message `i` sends what `messages[i]` sends here."""
        return Scheme(self.precoders[messages], None if self.colors is None else self.colors[messages])

    def repeated(self, times: int) -> "Scheme":
        """Repeat the scheme in each of `times` blocks, which keeps its DoF and multiplies its streams."""
        precoders = np.kron(np.eye(times, dtype=np.int64)[None], self.precoders)
        if self.colors is None:
            return Scheme(precoders)
        return Scheme(precoders, np.hstack([self.colors + k * (self.colors.max() + 1) for k in range(times)]))


def _renumbered(colors: Ints) -> tuple[Ints, int]:
    """Renumber the colours so that none is skipped, and return them with their count."""
    counts = np.bincount(colors.ravel())
    palette = int(np.count_nonzero(counts))
    return colors if palette == len(counts) else ((counts > 0).cumsum() - 1)[colors], palette
