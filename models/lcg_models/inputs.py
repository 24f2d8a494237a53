"""What a network is shown of a batch of episodes, as NumPy arrays. Importing this does not import torch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from lcg_core.network import Ints
from lcg_envs.batch import DEFER, Batch, offsets
from lcg_envs.spans import spans
from lcg_models.effects import effects
from lcg_models.features import Floats, cell_inputs, draws, message_inputs
from lcg_models.lookahead import look_ahead
from lcg_models.relations import Graph, message_graph

ABSENT = -1e9  # The logit of a candidate that a message lacks. −inf would make the entropy NaN.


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
    running, deferred, owner, first_cell = _deferred(batch)
    found = spans(batch, running, True)
    facts = effects(batch, found)
    look_ahead(batch, found, facts)
    return Inputs(
        deferred,
        owner,
        first_cell,
        message_inputs(batch, found, facts, deferred, owner),
        cell_inputs(batch, found, facts, int(first_cell[-1])),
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


@njit(cache=True)
def _deferred(batch: Batch) -> tuple[NDArray[np.bool_], Ints, Ints, Ints]:
    """Return which episodes run, and their deferred messages, with each one's episode and first cell."""
    running, count = np.zeros(len(batch.episodes), np.bool_), 0
    deferred, owner = np.empty(len(batch.messages), np.int64), np.empty(len(batch.messages), np.int64)
    first_cell = np.zeros(len(batch.messages) + 1, np.int64)
    for e, episode in enumerate(batch.episodes):
        running[e] = episode.running
        for v in range(batch.first[e], batch.first[e + 1]):
            if episode.running and batch.messages[v].choice == DEFER:
                deferred[count], owner[count], first_cell[count + 1] = v, e, first_cell[count] + episode.candidates
                count += 1
    return running, deferred[:count], owner[:count], first_cell[: count + 1]
