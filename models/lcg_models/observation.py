"""A batch of episodes as the networks see it: tensors on the deferred messages alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray
from torch import Tensor

from lcg_core.network import Ints
from lcg_envs.batch import DEFER, Batch
from lcg_envs.spans import spans
from lcg_models.effects import effects
from lcg_models.features import Floats, cell_inputs, draws, message_inputs
from lcg_models.lookahead import look_ahead
from lcg_models.relations import Graph, message_graph


class Inputs(NamedTuple):
    """The arrays behind an `Observation`."""

    deferred: Ints
    owner: Ints
    first_cell: Ints
    messages: Floats
    cells: Floats
    draws: Floats
    graph: Graph


@dataclass(frozen=True)
class Observation:
    """D deferred messages in E episodes, with C cells: one for each deferred message and candidate."""

    episodes: int
    deferred: Ints  # (D,) each one's place in the batch
    owner: Tensor  # (D,) its episode
    messages: Tensor  # (D, MESSAGE_INPUTS)
    draws: Tensor  # (D,) uniform numbers, for sampling
    offered: Tensor  # (D, most candidates) which candidates exist; the cells are its true entries, in order
    cells: Tensor  # (C, CELL_INPUTS)
    message_of: Tensor  # (C,)
    first_cell: Ints  # (D + 1,)
    candidates: Tensor  # (D,) how many
    graph: Graph

    def edges(self) -> Tensor:
        """The graph's entries as PyTorch Geometric lists them: partners, then rows."""
        rows = np.repeat(np.arange(len(self.deferred)), np.diff(self.graph.start))
        return torch.from_numpy(np.stack([self.graph.partner, rows])).to(self.owner.device)


def inputs_of(batch: Batch) -> Inputs:
    """Episodes that have ended contribute nothing."""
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


def observe(batch: Batch, device: torch.device) -> Observation:
    inputs = inputs_of(batch)
    candidates = np.diff(inputs.first_cell)

    def tensor(array: NDArray) -> Tensor:
        return torch.from_numpy(array).to(device)

    return Observation(
        episodes=len(batch.episodes),
        deferred=inputs.deferred,
        owner=tensor(inputs.owner),
        messages=tensor(inputs.messages),
        draws=tensor(inputs.draws),
        offered=tensor(np.arange(candidates.max(initial=1)) < candidates[:, None]),
        cells=tensor(inputs.cells),
        message_of=tensor(np.repeat(np.arange(len(candidates)), candidates)),
        first_cell=inputs.first_cell,
        candidates=tensor(candidates.astype(np.float32)),
        graph=inputs.graph,
    )


@njit(cache=True)
def _deferred(batch: Batch) -> tuple[NDArray[np.bool_], Ints, Ints, Ints]:
    """Which episodes run; then their deferred messages, with each one's episode and first cell."""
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
