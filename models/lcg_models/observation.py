"""A batch of episodes as the networks see it: tensors on the deferred messages alone."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lcg_core.network import Ints
from lcg_envs.batch import DEFER, Batch, offsets
from lcg_envs.spans import spans
from lcg_models.effects import effects
from lcg_models.features import cell_inputs, draws, message_inputs
from lcg_models.lookahead import look_ahead
from lcg_models.relations import Graph, message_graph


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


def observe(batch: Batch, device: torch.device) -> Observation:
    """Episodes that have ended contribute nothing."""
    running = batch.episodes["running"] > 0
    owner = np.repeat(np.arange(len(running)), batch.episodes["messages"])
    deferred = np.flatnonzero(running[owner] & (batch.messages["choice"] == DEFER))
    owner = owner[deferred]
    candidates = batch.episodes["candidates"][owner]
    first_cell = offsets(candidates)
    cells = int(first_cell[-1])

    found = spans(batch, running, True)
    facts = effects(batch, found)
    look_ahead(batch, found, facts)

    def tensor(array: NDArray) -> Tensor:
        return torch.from_numpy(array).to(device)

    return Observation(
        episodes=len(running),
        deferred=deferred,
        owner=tensor(owner),
        messages=tensor(message_inputs(batch, found, facts, deferred, owner)),
        draws=tensor(draws(batch, deferred, owner)),
        offered=tensor(np.arange(candidates.max(initial=1)) < candidates[:, None]),
        cells=tensor(cell_inputs(batch, found, facts, cells)),
        message_of=tensor(np.repeat(np.arange(len(deferred)), candidates)),
        first_cell=first_cell,
        candidates=tensor(candidates.astype(np.float32)),
        graph=message_graph(batch, found, facts, deferred, owner),
    )
