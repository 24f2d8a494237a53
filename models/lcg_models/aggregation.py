"""Sum each cell's vector over the same candidate at its message's partners.

Half of the channels travel along CONFLICT, a quarter along DIRECTION and a quarter along ALIGNMENT. That
costs one relation's arithmetic for all three.
"""

from typing import Any

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray
from torch import Tensor
from torch_geometric.nn import MessagePassing

from lcg_core.network import Ints
from lcg_models.observation import Observation
from lcg_models.relations import Graph, channel_relations


class PartnerSum(MessagePassing):
    """On a CPU a compiled kernel does the same sum without listing the pairs of cells, several times faster."""

    def __init__(self, width: int) -> None:
        super().__init__(aggr="sum")
        self.register_buffer("relation", torch.from_numpy(channel_relations(width)), persistent=False)

    def forward(self, cells: Tensor, seen: Observation) -> Tensor:
        if cells.is_cpu:
            return _CompiledSum.apply(cells, seen, self.relation.numpy())
        return self.on_any_device(cells, seen)

    def on_any_device(self, cells: Tensor, seen: Observation) -> Tensor:
        pairs, edge = seen.cell_edges
        return self.propagate(pairs, x=cells, weight=seen.edge_weight[:, self.relation][edge])

    def message(self, x_j: Tensor, weight: Tensor) -> Tensor:
        return weight * x_j


class _CompiledSum(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, cells: Tensor, seen: Observation, relation: Ints) -> Tensor:
        graph = Graph(seen.first_edge.numpy(), seen.partner.numpy(), seen.edge_weight.numpy())
        context.structure = graph, seen.first_cell.numpy(), relation
        return _apply(cells, False, *context.structure)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None, None]:
        return _apply(gradients[0], True, *context.structure), None, None


def _apply(cells: Tensor, transposed: bool, graph: Graph, first_cell: Ints, relation: Ints) -> Tensor:
    sums = torch.zeros(cells.shape)
    _add(cells.detach().contiguous().numpy(), sums.numpy(), graph, first_cell, relation, transposed)
    return sums


@njit(cache=True, fastmath=True, nogil=True)
def _add(
    cells: NDArray[np.float32],
    sums: NDArray[np.float32],
    graph: Graph,
    first_cell: Ints,
    relation: Ints,
    transposed: bool,
) -> None:
    width = np.uint64(len(relation))  # Unsigned indices need no wrap-around test, so the loop vectorises.
    factor = np.empty(width, np.float32)
    for i in range(len(first_cell) - 1):
        for entry in range(graph.start[i], graph.start[i + 1]):
            for k in range(width):
                factor[k] = graph.weight[entry, np.uint64(relation[k])]
            source, target = first_cell[graph.partner[entry]], first_cell[i]
            if transposed:
                source, target = target, source
            for c in range(first_cell[i + 1] - first_cell[i]):
                read, write = np.uint64(source + c), np.uint64(target + c)
                for k in range(width):
                    sums[write, k] += factor[k] * cells[read, k]
