"""A batch of episodes as a torch network sees it: tensors on the deferred messages alone."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch_geometric import EdgeIndex

from lcg_envs.batch import Batch
from lcg_models.inputs import Inputs, inputs_of

# Arrays from Ray's object store are read-only, and no network writes to its inputs. A copy would only cost time.
warnings.filterwarnings("ignore", "The given NumPy array is not writable", UserWarning, __name__)
warnings.filterwarnings(
    "ignore", "Sparse (CSR tensor support is in beta|invariant checks are)", module="torch_geometric"
)


@dataclass(frozen=True)
class Observation:
    """There are D deferred messages in E episodes, and C cells: one for each deferred message and candidate.

    Every tensor is on one device, and every size is a Python integer, so a network need never read a tensor back.
    """

    episodes: int  # E
    most_candidates: int  # Of any one message
    cell_pairs: int  # The edges between messages, each counted once for each candidate
    owner: Tensor  # (D,) the episode of each message
    messages: Tensor  # (D, MESSAGE_INPUTS)
    cells: Tensor  # (C, CELL_INPUTS + the task's extra inputs), by message and then by candidate
    draws: Tensor  # (D,) uniform numbers, for sampling
    first_cell: Tensor  # (D + 1,) where each message's cells begin
    first_edge: Tensor  # (D + 1,) where its edges begin
    partner: Tensor  # (edges,) the message at each edge's other end
    edge_weight: Tensor  # (edges, RELATIONS + the task's edge inputs). `lcg_models.relations` defines the first.

    @classmethod
    def of(cls, inputs: Inputs, episodes: int, device: torch.device) -> Self:
        candidates, graph = np.diff(inputs.first_cell), inputs.graph
        arrays = inputs.owner, inputs.messages, inputs.cells, inputs.draws, inputs.first_cell, *graph
        pairs = int(candidates @ np.diff(graph.start))
        return cls(episodes, int(candidates.max(initial=1)), pairs, *(on_device(array, device) for array in arrays))

    @cached_property
    def candidates(self) -> Tensor:
        """Count each message's candidates, in a tensor of shape (D,)."""
        return self.first_cell.diff()

    @cached_property
    def message_of(self) -> Tensor:
        """Give each cell's message, in a tensor of shape (C,)."""
        return torch.repeat_interleave(self.candidates, output_size=len(self.cells))

    @cached_property
    def candidate_of(self) -> Tensor:
        """Give each cell's candidate, in a tensor of shape (C,)."""
        return torch.arange(len(self.cells), device=self.cells.device) - self.first_cell[self.message_of]

    @cached_property
    def edge_index(self) -> Tensor:
        """List the edges between messages as PyTorch Geometric does, in a tensor of shape (2, edges)."""
        targets = torch.repeat_interleave(self.first_edge.diff(), output_size=len(self.partner))
        return torch.stack([self.partner, targets])

    @cached_property
    def cell_edges(self) -> tuple[Tensor, Tensor]:
        """List the edges between cells of the same candidate, and for each the edge between their messages."""
        degrees = self.first_edge.diff()[self.message_of]
        target = torch.repeat_interleave(degrees, output_size=self.cell_pairs)
        shift = self.first_edge[self.message_of + 1] - degrees.cumsum(0)
        edge = torch.arange(self.cell_pairs, device=target.device) + shift.index_select(0, target)
        source = self.first_cell[self.partner].index_select(0, edge) + self.candidate_of.index_select(0, target)
        return torch.stack([source, target]), edge

    def by_message(self, values: Tensor, absent: float, columns: int | None = None) -> Tensor:
        """Lay out one value for each cell as a row for each message. `absent` pads the rows to equal length."""
        table = values.new_full((len(self.owner), columns or self.most_candidates), absent)
        return table.index_put((self.message_of, self.candidate_of), values)


def adjacency(edge_index: Tensor, nodes: int) -> EdgeIndex:
    """Turn an observation's edges into a sparse matrix, whose `matmul` sums each node's partners."""
    return EdgeIndex(edge_index.flip(0), sparse_size=(nodes, nodes), sort_order="row")


def on_device(array: NDArray[Any], device: torch.device) -> Tensor:
    """Move an array to a device. One of half precision gets its full width only there."""
    tensor = torch.from_numpy(array).to(device, non_blocking=True)
    return tensor.float() if tensor.dtype == torch.float16 else tensor


def observe(batch: Batch, device: torch.device) -> Observation:
    return Observation.of(inputs_of(batch), len(batch.episodes), device)
