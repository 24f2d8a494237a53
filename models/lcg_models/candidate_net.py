"""The default network: a hidden vector for each deferred message and candidate.

Weights are shared between candidates, so one set serves every K, r, size and task.
"""

import torch
from torch import Tensor, nn
from torch_geometric.nn import MessagePassing
from torch_geometric.utils import scatter

from lcg_models.compiled import arranged
from lcg_models.compiled_gradient import CompiledLayers
from lcg_models.distribution import Choices
from lcg_models.features import CELL_INPUTS, MESSAGE_INPUTS
from lcg_models.observation import Observation
from lcg_models.relations import channel_relations


class PartnerSum(MessagePassing):
    """This sums each cell's vector over the same candidate at its message's partners.

    Half of the channels travel along CONFLICT, a quarter along DIRECTION and a quarter along ALIGNMENT. That
    costs one relation's arithmetic for all three.
    """

    def __init__(self, width: int) -> None:
        super().__init__(aggr="sum")
        self.register_buffer("relation", torch.from_numpy(channel_relations(width)), persistent=False)

    def forward(self, cells: Tensor, seen: Observation) -> Tensor:
        pairs, edge = seen.cell_edges
        return self.propagate(pairs, x=cells, weight=seen.edge_weight[:, self.relation][edge])

    def message(self, x_j: Tensor, weight: Tensor) -> Tensor:
        return weight * x_j


class CandidateLayer(nn.Module):
    """h ← h + ReLU(W₁h + W₂·(h summed over partners) + W₃m), then m ← m + ReLU(W₄[m, mean h]).

    `h` has a row for each cell and `m` for each message; the mean is over a message's candidates.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.sum = PartnerSum(width)
        self.own = nn.Linear(width, width, bias=False)
        self.partners = nn.Linear(width, width, bias=False)
        self.message = nn.Linear(width, width)
        self.summary = nn.Linear(2 * width, width)

    def forward(self, cells: Tensor, messages: Tensor, seen: Observation) -> tuple[Tensor, Tensor]:
        partners = self.sum(cells, seen)
        mixed = self.message(messages).index_select(0, seen.message_of)
        mixed = mixed.addmm_(cells, self.own.weight.T).addmm_(partners, self.partners.weight.T)
        cells = cells + mixed.relu_()
        mean = scatter(cells, seen.message_of, dim_size=len(messages)) / seen.candidates[:, None]
        return cells, messages + self.summary(torch.cat([messages, mean], dim=1)).relu_()


class CandidateNet(nn.Module):
    def __init__(self, width: int, layers: int) -> None:
        super().__init__()
        self.cell_input = nn.Linear(CELL_INPUTS, width)
        self.message_input = nn.Linear(MESSAGE_INPUTS, width)
        self.layers = nn.ModuleList(CandidateLayer(width) for _ in range(layers))
        self.cell_logit = nn.Linear(width, 1, bias=False)
        self.defer_logit = nn.Linear(width, 1)
        self.value = nn.Sequential(nn.Linear(2 * width, 2 * width), nn.ReLU(), nn.Linear(2 * width, 1))
        for inputs in (self.cell_input, self.message_input):
            nn.init.normal_(inputs.weight, std=0.4)  # The inputs are sparse and small.
        for head in (self.cell_logit, self.defer_logit):
            nn.init.normal_(head.weight, std=0.01)  # Start close to uniform.

    def forward(self, seen: Observation) -> tuple[Choices, Tensor]:
        """Return the policy and each episode's value, of shape (E,)."""
        cell_logits, messages = (self.compiled_layers if seen.cells.is_cpu else self.torch_layers)(seen)
        # With equal logits a message defers half of the time, however many candidates it has.
        defer = self.defer_logit(messages)[:, 0] + seen.candidates.log()
        pooled = [scatter(messages, seen.owner, dim_size=seen.episodes, reduce=how) for how in ("mean", "max")]
        value = self.value(torch.cat(pooled, dim=1))[:, 0]
        return Choices(seen, defer, cell_logits), value

    def torch_layers(self, seen: Observation) -> tuple[Tensor, Tensor]:
        """Return each cell's logit and each message's last vector, on any device."""
        messages = self.message_input(seen.messages)
        cells = (self.cell_input(seen.cells) + messages.index_select(0, seen.message_of)).relu_()
        for layer in self.layers:
            cells, messages = layer(cells, messages, seen)
        return self.cell_logit(cells)[:, 0], messages

    def compiled_layers(self, seen: Observation) -> tuple[Tensor, Tensor]:
        """Return the same on a CPU, from kernels that need not list the pairs of cells."""
        weights = arranged(dict(self.named_parameters()), len(self.layers), torch)
        return CompiledLayers.apply(seen, torch.is_grad_enabled(), *weights)
