"""The default network: a hidden vector for each deferred message and candidate.

Weights are shared between candidates, so one set serves every K, r, size and task. These layers are what trains, on
every device. If you edit them, new policies act through them too, and no longer through the copy in `compiled`.
"""

from itertools import chain, repeat

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.utils import scatter

from lcg_models.distribution import Choices
from lcg_models.features import CELL_INPUTS, MESSAGE_INPUTS
from lcg_models.observation import Observation, adjacency
from lcg_models.relations import CONFLICT, RELATIONS, channel_relations


class PartnerSum:
    """This sums each cell's vector over the same candidate at its message's partners.

    Half of the channels travel along CONFLICT, a quarter along DIRECTION and a quarter along ALIGNMENT. That
    costs one relation's arithmetic for all three. Sparse products take half the time of gathering and scattering.
    Each of a task's edge inputs weights one more sum, of all channels. CONFLICT's weight scales it for the degree.
    """

    def __init__(self, seen: Observation, width: int) -> None:
        pairs, edge = seen.cell_edges
        self._graph = adjacency(pairs, len(seen.cells))
        built_in, extra = seen.edge_weight.T[:RELATIONS], seen.edge_weight.T[RELATIONS:]
        self._weights = [weights.index_select(0, edge) for weights in (*built_in, *extra * built_in[CONFLICT])]
        self._channels = np.bincount(channel_relations(width), minlength=RELATIONS).tolist()

    def __call__(self, cells: Tensor) -> Tensor:
        parts = zip(chain(cells.split(self._channels, dim=1), repeat(cells)), self._weights, strict=False)
        return torch.cat([self._graph.matmul(part, weights) for part, weights in parts], dim=1)


class CandidateLayer(nn.Module):
    """h ← h + ReLU(W₁h + W₂·(h summed over partners) + W₃m), then m ← m + ReLU(W₄[m, mean h]).

    `h` has a row for each cell and `m` for each message; the mean is over a message's candidates.
    """

    def __init__(self, width: int, extra_edge_inputs: int) -> None:
        super().__init__()
        self.own = nn.Linear(width, width, bias=False)
        self.partners = nn.Linear((1 + extra_edge_inputs) * width, width, bias=False)
        self.message = nn.Linear(width, width)
        self.summary = nn.Linear(2 * width, width)

    def forward(self, cells: Tensor, partners: Tensor, messages: Tensor, seen: Observation) -> tuple[Tensor, Tensor]:
        mixed = self.message(messages).index_select(0, seen.message_of)
        mixed += self.own(cells)  # Adding in place saves a fifth of the time.
        mixed += self.partners(partners)
        cells = cells + mixed.relu_()
        mean = scatter(cells, seen.message_of, dim_size=len(messages)) / seen.candidates[:, None]
        return cells, messages + self.summary(torch.cat([messages, mean], dim=1)).relu_()


class CandidateNet(nn.Module):
    def __init__(self, width: int, layers: int, extra_inputs: int = 0, extra_edge_inputs: int = 0) -> None:
        super().__init__()
        self.cell_input = nn.Linear(CELL_INPUTS + extra_inputs, width)
        self.message_input = nn.Linear(MESSAGE_INPUTS, width)
        self.layers = nn.ModuleList(CandidateLayer(width, extra_edge_inputs) for _ in range(layers))
        self.cell_logit = nn.Linear(width, 1, bias=False)
        self.defer_logit = nn.Linear(width, 1)
        self.value = nn.Sequential(nn.Linear(2 * width, 2 * width), nn.ReLU(), value_head := nn.Linear(2 * width, 1))
        for inputs in (self.cell_input, self.message_input):
            nn.init.normal_(inputs.weight, std=0.4)  # The inputs are sparse and small.
        for head in (self.cell_logit, self.defer_logit, value_head):
            nn.init.normal_(head.weight, std=0.01)  # Start close to uniform, with even values.

    def forward(self, seen: Observation) -> tuple[Choices, Tensor]:
        """Return the policy and each episode's value, of shape (E,)."""
        messages = self.message_input(seen.messages)
        cells = (self.cell_input(seen.cells) + messages.index_select(0, seen.message_of)).relu_()
        partner_sum = PartnerSum(seen, cells.shape[1])
        for layer in self.layers:
            cells, messages = layer(cells, partner_sum(cells), messages, seen)
        # With equal logits a message defers half of the time, however many candidates it has.
        defer = self.defer_logit(messages)[:, 0] + seen.candidates.log()
        pooled = [scatter(messages, seen.owner, dim_size=seen.episodes, reduce=how) for how in ("mean", "max")]
        value = self.value(torch.cat(pooled, dim=1))[:, 0]
        return Choices(seen, defer, self.cell_logit(cells)[:, 0]), value
