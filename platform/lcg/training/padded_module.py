"""A policy's network as a module that RLlib's own PPO and APPO train, on the observations of `lcg/Deferral-v2`."""

import copy
from typing import Any, Self

import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.distribution.torch.torch_distribution import TorchDeterministic, TorchDistribution
from ray.rllib.core.rl_module.apis import TARGET_NETWORK_ACTION_DIST_INPUTS, TargetNetworkAPI, ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import Tensor, nn
from torch.distributions import Categorical, Independent

from lcg.training.module import Tensors
from lcg_models.architecture import EDGE_SUMS, Architecture
from lcg_models.card import Card
from lcg_models.features import CELL_INPUTS
from lcg_models.inputs import ABSENT
from lcg_models.observation import Observation
from lcg_models.policy import Policy, arrays_of
from lcg_models.relations import RELATIONS


class Categoricals(TorchDistribution):
    """The logits have shape (episodes, messages, actions). RLlib's own class loops over the messages in Python."""

    def _get_torch_distribution(self, logits: Tensor) -> Independent:
        return Independent(Categorical(logits=logits, validate_args=False), 1, validate_args=False)

    @classmethod
    def from_logits(cls, logits: Tensor, **_: Any) -> Self:
        return cls(logits)

    def to_deterministic(self) -> TorchDeterministic:
        return TorchDeterministic(self._dist.base_dist.logits.argmax(dim=-1))

    @staticmethod
    def required_input_dim(space: Any, **_: Any) -> int:
        return int(space.nvec.sum())


class PaddedModule(TorchRLModule, ValueFunctionAPI, TargetNetworkAPI):
    """`model_config` may hold an `architecture`, and its first `weights`."""

    def setup(self) -> None:
        on_edges = self.observation_space["edges"].shape[-1] - RELATIONS
        on_cells = self.observation_space["cells"].shape[-1] - CELL_INPUTS - EDGE_SUMS * on_edges
        default = Architecture(extra_inputs=on_cells, extra_edge_inputs=on_edges)
        self.architecture = self.model_config.get("architecture") or default
        self.net, self.action_dist_cls = self.architecture.build(), Categoricals
        if weights := self.model_config.get("weights"):
            self.net.load_state_dict(weights)

    def policy(self) -> Policy:
        """Return the weights as a policy, which LCG can save, evaluate and solve with."""
        return Policy.of(arrays_of(self.net), Card(architecture=self.architecture))

    def _forward(self, batch: Tensors, **_: Any) -> Tensors:
        logits, values = _outputs(self.net, batch[Columns.OBS])
        return {Columns.ACTION_DIST_INPUTS: logits, Columns.EMBEDDINGS: values}

    def compute_values(self, batch: Tensors, embeddings: Tensor | None = None) -> Tensor:
        """The training pass gives its values as the `embeddings`, so that the network runs once."""
        return _outputs(self.net, batch[Columns.OBS])[1] if embeddings is None else embeddings

    def make_target_networks(self) -> None:
        self.target = copy.deepcopy(self.net).requires_grad_(False)

    def get_target_network_pairs(self) -> list[tuple[nn.Module, nn.Module]]:
        return [(self.net, self.target)]

    def forward_target(self, batch: Tensors) -> Tensors:
        return {TARGET_NETWORK_ACTION_DIST_INPUTS: _outputs(self.target, batch[Columns.OBS])[0]}

    def get_state(self, *given: Any, inference_only: bool = False, **named: Any) -> Tensors:
        state = super().get_state(*given, inference_only=inference_only, **named)
        return {name: array for name, array in state.items() if not (inference_only and name.startswith("target."))}


def unpadded(padded: Tensors) -> Observation:
    """Keep the deferred messages alone, with their candidates and the edges between them."""
    deferred = padded["action_mask"][:, :, 1] > 0
    owner = deferred.nonzero()[:, 0]
    offered = padded["action_mask"][deferred][:, 1:] > 0
    edges = padded["edges"][deferred]
    joined = edges.ne(0).any(dim=2)
    candidates, degrees, (target, source) = offered.sum(dim=1), joined.sum(dim=1), joined.nonzero().T
    number = deferred.flatten().cumsum(0).view_as(deferred) - 1
    return Observation(
        len(deferred),
        max(candidates.tolist(), default=1),
        int((candidates * degrees).sum()),
        owner,
        padded["messages"][deferred],
        padded["cells"][deferred][offered],
        edges.new_zeros(len(owner)),  # RLlib samples with numbers of its own.
        nn.functional.pad(candidates.cumsum(0), (1, 0)),
        nn.functional.pad(degrees.cumsum(0), (1, 0)),
        number[owner[target], source],
        edges[joined],
    )


def _outputs(net: nn.Module, padded: Tensors) -> tuple[Tensor, Tensor]:
    """Return the logits and the values. Every message that is not deferred is sure to take action 0."""
    choices, values = net(unpadded(padded))
    mask, given = padded["action_mask"] > 0, choices.log_probabilities
    logits = torch.where(mask, 0.0, ABSENT)
    logits[mask[:, :, 1]] = nn.functional.pad(given, (0, mask.shape[2] - given.shape[1]), value=ABSENT)
    return logits, values
