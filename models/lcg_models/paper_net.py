"""The paper's network: separate policy and value GCNs, for a fixed number of candidates."""

import warnings
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch_geometric.nn import GCNConv
from torch_geometric.nn.conv.gcn_conv import gcn_norm
from torch_geometric.utils import scatter

from lcg_core.errors import InputError
from lcg_models.distribution import Choices
from lcg_models.features import HOLDERS, STEP
from lcg_models.observation import Observation
from lcg_models.relations import CONFLICT


class Convolution(GCNConv):
    """The adjacency matrix is symmetric, so it serves the backward pass too. torch would sort it to transpose it."""

    def message_and_aggregate(self, adj_t: Tensor, x: Tensor) -> Tensor:
        return _SymmetricProduct.apply(adj_t, x)


class _SymmetricProduct(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, adjacency: Tensor, hidden: Tensor) -> Tensor:
        context.adjacency = adjacency
        return adjacency @ hidden

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[None, Tensor]:
        return None, context.adjacency @ gradients[0]


class Tower(nn.Module):
    """Each layer computes H ← ReLU(H W₁ + D^−½ A D^−½ H W₂), with no ReLU after the last."""

    def __init__(self, sizes: list[int]) -> None:
        super().__init__()
        self.own = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise(sizes))
        self.neighbors = nn.ModuleList(Convolution(a, b, normalize=False, bias=False) for a, b in pairwise(sizes))

    def forward(self, hidden: Tensor, adjacency: Tensor) -> Tensor:
        for depth, (own, neighbors) in enumerate(zip(self.own, self.neighbors, strict=True)):
            hidden = hidden.relu_() if depth else hidden
            hidden = own(hidden).add_(neighbors(hidden, adjacency))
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
        with warnings.catch_warnings(action="ignore"):  # torch calls its sparse tensors a beta.
            graph = torch.sparse_csr_tensor(seen.first_edge, seen.partner, weights, (len(inputs), len(inputs)))
        logits = self.policy(inputs, graph)
        # Returns are shares of the network, so each message's term is kept small.
        value = scatter(self.value(inputs, graph)[:, 0], seen.owner, dim_size=seen.episodes) / 32
        return Choices(seen, logits[:, 0], logits[seen.message_of, 1 + seen.candidate_of]), value
