"""What a network is shown of a batch of episodes, as NumPy arrays. Importing this does not import torch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.receivers import Receivers
from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch, next_sibling, offsets
from lcg_envs.filters import receivers_of
from lcg_envs.instance import Constraint
from lcg_envs.spans import spans
from lcg_models.effects import effects
from lcg_models.features import Floats, cell_inputs, draws, message_inputs
from lcg_models.lookahead import look_ahead
from lcg_models.relations import Graph, message_graph

ABSENT = -1e9  # The logit of a candidate that a message lacks. −inf would make the entropy NaN.
# A message's inputs tell of its neighbours. For alignment they tell also of the other deferred messages at its hearers,
# and of the receivers that hear its neighbours.
COLORING_HOPS, ALIGNMENT_HOPS = 1, 2


class Inputs(NamedTuple):
    """These are the arrays behind an `Observation`, which explains them."""

    deferred: Ints
    owner: Ints
    first_cell: Ints
    messages: Floats
    cells: Floats
    draws: Floats
    graph: Graph


def inputs_of(batch: Batch) -> Inputs:
    """Build the inputs of a batch's deferred messages. Episodes that have ended contribute nothing."""
    return inputs_compiled(batch, receivers_of(batch, 0))


@kernel(nogil=True)
def inputs_compiled(batch: Batch, receivers: Receivers) -> Inputs:
    """This is `inputs_of` for other kernels, which keep the batch's `receivers` from step to step."""
    deferred, owner, first_cell = _deferred(batch)
    found = spans(batch, receivers, _within_reach(batch, deferred, owner))
    facts = effects(batch, found)
    look_ahead(batch, found, facts)
    return Inputs(
        deferred,
        owner,
        first_cell,
        message_inputs(batch, found, facts, deferred, owner),
        cell_inputs(batch, receivers, found, facts, first_cell[-1]),
        draws(batch, deferred, owner),
        message_graph(batch, found, facts, deferred, owner),
    )


def joined(parts: Sequence[Inputs], episodes: Sequence[int]) -> Inputs:
    """Join the inputs of several batches, which have so many `episodes` each. `deferred` keeps each batch's places."""
    first_episode = offsets(np.array(episodes))
    first_message = offsets(np.array([len(part.owner) for part in parts]))
    graph = Graph(
        offsets(np.concatenate([np.diff(part.graph.start) for part in parts])),
        np.concatenate([part.graph.partner + first_message[i] for i, part in enumerate(parts)]),
        np.concatenate([part.graph.weight for part in parts]),
    )
    return Inputs(
        np.concatenate([part.deferred for part in parts]),
        np.concatenate([part.owner + first_episode[i] for i, part in enumerate(parts)]),
        offsets(np.concatenate([np.diff(part.first_cell) for part in parts])),
        np.concatenate([part.messages for part in parts]),
        np.concatenate([part.cells for part in parts]),
        np.concatenate([part.draws for part in parts]),
        graph,
    )


@kernel
def _deferred(batch: Batch) -> tuple[Ints, Ints, Ints]:
    """Return the deferred messages of the running episodes, with each one's episode and first cell."""
    count = 0
    deferred, owner = np.empty(len(batch.messages), np.int64), np.empty(len(batch.messages), np.int64)
    first_cell = np.zeros(len(batch.messages) + 1, np.int64)
    for e, episode in enumerate(batch.episodes):
        for v in range(batch.first[e], batch.first[e] + episode.messages):
            if episode.running and batch.messages[v].choice == DEFER:
                deferred[count], owner[count], first_cell[count + 1] = v, e, first_cell[count] + episode.candidates
                count += 1
    return deferred[:count], owner[:count], first_cell[: count + 1]


@kernel
def _within_reach(batch: Batch, deferred: Ints, owner: Ints) -> NDArray[np.bool_]:
    """Mark the messages on whose spans the inputs depend. In a large network that is nearly solved, they are few."""
    reached, queue, size = np.zeros(len(batch.messages), np.bool_), np.empty(len(batch.messages), np.int64), 0
    hops_left = np.empty(len(batch.messages), np.int64)
    for i, v in enumerate(deferred):
        hops = COLORING_HOPS if batch.episodes[owner[i]].constraint == Constraint.COLORING else ALIGNMENT_HOPS
        size = _reach(batch, v, hops, reached, hops_left, queue, size)
    at = 0
    while at < size:
        v, at = queue[at], at + 1
        for link in range(batch.start[v], batch.start[v + 1] if hops_left[v] else 0):
            if not reached[batch.neighbor[link]]:
                size = _reach(batch, batch.neighbor[link], hops_left[v] - 1, reached, hops_left, queue, size)
    return reached


@kernel(forceinline=True)
def _reach(batch: Batch, v: int, hops: int, reached: NDArray[np.bool_], hops_left: Ints, queue: Ints, size: int) -> int:
    """Queue every node of a message, and return the queue's new size."""
    node = v
    while node >= 0:
        reached[node], hops_left[node], queue[size], size = True, hops, node, size + 1
        node = next_sibling(batch, node, v)
    return size
