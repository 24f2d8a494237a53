"""Keep a code of differences as *blocks*: the 2-connected parts of its graph, each a code for its own messages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Ints


class Block(NamedTuple):
    """Message `messages[i]` is the edge `ends[i]`, between two of the vertices from 0 to `dimensions`."""

    messages: Ints
    ends: Ints
    dimensions: int


def split(messages: Ints, ends: Ints) -> list[Block]:
    import networkx as nx

    blocks = []
    for part in nx.biconnected_components(nx.Graph(ends.tolist())):
        number = np.full(ends.max() + 1, -1)
        number[sorted(part)] = np.arange(len(part))
        inside = (number[ends[:, 0]] >= 0) & (number[ends[:, 1]] >= 0)
        blocks.append(Block(messages[inside], number[ends[inside]], len(part) - 1))
    return blocks


def joined(blocks: Sequence[Block], rng: Generator) -> Block:
    """Let the blocks share vertex 0. Each gives one of its busiest vertices for that."""
    parts, dimensions = [], 0
    for _, ends, own in blocks:
        shared = (np.bincount(ends.ravel()) + 2 * rng.random(own + 1)).argmax() if own > 1 else 0
        parts.append(np.where(ends == shared, 0, ends + dimensions + (ends < shared)))
        dimensions += own
    return Block(np.concatenate([block.messages for block in blocks]), np.concatenate(parts), dimensions)


def scheme_of(block: Block, field: int | None = None) -> Scheme:
    """Give each message the difference of its ends' unit vectors. That of vertex 0, the ground, is zero."""
    low, high = np.sort(block.ends[block.messages.argsort()]).T
    if not low.any():
        return Scheme.orthogonal(high)
    vectors, above = np.zeros((len(low), 1, block.dimensions), np.int64), np.flatnonzero(low)
    vectors[np.arange(len(low)), 0, high - 1], vectors[above, 0, low[above] - 1] = 1, (field or 0) - 1
    return Scheme(vectors)


def ends_of(vectors: Ints, field: int | None) -> Ints | None:
    """Return the edges of some vectors, or None unless each is a multiple of a unit vector or of a difference."""
    used, sums = vectors != 0, vectors.sum(axis=1)
    several = (entries := used.sum(axis=1)) > 1
    if (entries > 2).any() or (sums % field if field else sums)[several].any():
        return None
    return np.column_stack(
        [used.argmax(axis=1) + 1, np.where(several, used.shape[1] - used[:, ::-1].argmax(axis=1), 0)]
    )
