"""A network of your own, with a layer from PyTorch Geometric. docs/training.md explains the interface.

PYTHONPATH=examples lcg train quick --set model.architecture=sage_net.SageNet --out runs/sage
"""

import torch
from torch import Tensor, nn
from torch_geometric.nn import SAGEConv, global_mean_pool

from lcg_models.distribution import Choices
from lcg_models.features import CELL_INPUTS, MESSAGE_INPUTS
from lcg_models.observation import Observation


class SageNet(nn.Module):
    """GraphSAGE runs over the deferred messages. Each candidate is then scored beside its message's vector.

    A task's edge inputs reach it only as sums in `cells`. Each edge's own are the last columns of `seen.edge_weight`.
    """

    def __init__(self, width: int, layers: int, extra_inputs: int = 0, extra_edge_inputs: int = 0) -> None:
        super().__init__()
        self.embed = nn.Linear(MESSAGE_INPUTS, width)
        self.convolutions = nn.ModuleList(SAGEConv(width, width) for _ in range(layers))
        self.choose = nn.Sequential(
            nn.Linear(width + CELL_INPUTS + extra_inputs, width), nn.ReLU(), nn.Linear(width, 1)
        )
        self.defer = nn.Linear(width, 1)
        self.value = nn.Linear(width, 1)

    def forward(self, seen: Observation) -> tuple[Choices, Tensor]:
        hidden = self.embed(seen.messages).relu()
        for convolution in self.convolutions:
            hidden = hidden + convolution(hidden, seen.edge_index).relu()
        cells = torch.cat([hidden[seen.message_of], seen.cells], dim=1)
        choices = Choices(seen, self.defer(hidden)[:, 0], self.choose(cells)[:, 0])
        return choices, self.value(global_mean_pool(hidden, seen.owner, seen.episodes))[:, 0]
