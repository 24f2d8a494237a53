"""The paper's network: separate policy and value GCNs, for a fixed number of candidates."""

from collections.abc import Iterable
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch_geometric import EdgeIndex
from torch_geometric.nn import GCNConv
from torch_geometric.nn.conv.gcn_conv import gcn_norm
from torch_geometric.utils import scatter

from lcg_core.errors import InputError
from lcg_models.distribution import Choices
from lcg_models.features import HOLDERS, STEP
from lcg_models.observation import Observation, adjacency
from lcg_models.relations import CONFLICT


class Tower(nn.Module):
    """Each layer computes H ← ReLU(H W₁ + D^−½ A D^−½ H W₂), with no ReLU after the last."""

    def __init__(self, sizes: list[int]) -> None:
        super().__init__()
        self.own = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise(sizes))
        self.neighbors = nn.ModuleList(GCNConv(a, b, normalize=False, bias=False) for a, b in pairwise(sizes))

    def forward(self, hidden: Tensor, graph: EdgeIndex, weights: Tensor) -> Tensor:
        layers: Iterable[tuple[nn.Module, GCNConv]] = zip(self.own, self.neighbors, strict=True)
        for depth, (own, neighbors) in enumerate(layers):
            hidden = hidden.relu_() if depth else hidden
            hidden = own(hidden).add_(graph.matmul(neighbors.lin(hidden), weights))  # This is GCNConv, only quicker.
        return hidden


class PaperNet(nn.Module):
    """This network's inputs are the step and how many neighbours hold each candidate."""

    def __init__(self, width: int, layers: int, candidates: int) -> None:
        super().__init__()
        self.candidates = candidates
        sizes = [candidates + 1] + [width] * (layers - 1)
        self.policy, self.value = Tower([*sizes, candidates + 1]), Tower([*sizes, 1])

    def forward(self, seen: Observation) -> tuple[Choices, Tensor]:
        """Return the policy and each episode's value, of shape (E,)."""
        if seen.most_candidates > self.candidates:
            raise InputError(f"this policy is built for {self.candidates} candidates, not {seen.most_candidates}")
        squashed = seen.cells[:, HOLDERS]  # n/(n + 1)
        holders = seen.by_message(squashed / (1 - squashed), 0, self.candidates)
        inputs = torch.cat([seen.messages[:, STEP, None], holders], dim=1)
        conflicts = (seen.edge_weight[:, CONFLICT] > 0).float()
        _, weights = gcn_norm(seen.edge_index, conflicts, len(inputs), add_self_loops=False)
        graph = adjacency(seen.edge_index, len(inputs))
        logits = self.policy(inputs, graph, weights)
        # Returns are shares of the network, so each message's term is kept small.
        value = scatter(self.value(inputs, graph, weights)[:, 0], seen.owner, dim_size=seen.episodes) / 32
        return Choices(seen, logits[:, 0], logits[seen.message_of, 1 + seen.candidate_of]), value
