"""The paper's network: separate policy and value GCNs, for a fixed number of candidates."""

import warnings
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch_geometric.nn import GCNConv
from torch_geometric.nn.conv.gcn_conv import gcn_norm
from torch_geometric.utils import scatter, to_torch_csr_tensor

from lcg_core.errors import InputError
from lcg_models.distribution import Choices
from lcg_models.features import HOLDERS, STEP
from lcg_models.observation import Observation
from lcg_models.relations import CONFLICT


class Tower(nn.Module):
    """H ← ReLU(H W₁ + D^−½ A D^−½ H W₂), with no ReLU after the last layer."""

    def __init__(self, sizes: list[int]) -> None:
        super().__init__()
        self.own = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise(sizes))
        self.neighbors = nn.ModuleList(GCNConv(a, b, normalize=False, bias=False) for a, b in pairwise(sizes))

    def forward(self, hidden: Tensor, adjacency: Tensor) -> Tensor:
        for depth, (own, neighbors) in enumerate(zip(self.own, self.neighbors, strict=True)):
            hidden = hidden.relu() if depth else hidden
            hidden = own(hidden) + neighbors(hidden, adjacency)
        return hidden


class PaperNet(nn.Module):
    """Its inputs are the step and how many neighbours hold each candidate."""

    def __init__(self, width: int, layers: int, candidates: int) -> None:
        super().__init__()
        self.candidates = candidates
        sizes = [candidates + 1] + [width] * (layers - 1)
        self.policy, self.value = Tower([*sizes, candidates + 1]), Tower([*sizes, 1])

    def forward(self, seen: Observation) -> tuple[Choices, Tensor]:
        """The policy and each episode's value, of shape (E,)."""
        if (asked := seen.offered.shape[1]) > self.candidates:
            raise InputError(f"this policy is built for {self.candidates} candidates, not {asked}")
        offered = nn.functional.pad(seen.offered, (0, self.candidates - asked))
        squashed = seen.cells[:, HOLDERS]  # n/(n + 1)
        holders = squashed.new_zeros(offered.shape).masked_scatter(offered, squashed / (1 - squashed))
        inputs = torch.cat([seen.messages[:, STEP, None], holders], dim=1)
        conflicts = torch.from_numpy(seen.graph.weight[:, CONFLICT] > 0).to(inputs.device)
        edges, weights = gcn_norm(seen.edges()[:, conflicts], num_nodes=len(inputs), add_self_loops=False)
        with warnings.catch_warnings(action="ignore"):  # torch calls its sparse tensors a beta.
            graph = to_torch_csr_tensor(edges.flip(0), weights, len(inputs), is_coalesced=True)
        logits = self.policy(inputs, graph)
        # Returns are shares of the network, so each message's term is kept small.
        value = scatter(self.value(inputs, graph)[:, 0], seen.owner, dim_size=seen.episodes) / 32
        return Choices(logits[:, 0], logits[:, 1:][offered], offered), value
