"""A policy's network as an RLlib module."""

from typing import Any

import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import Tensor

Tensors = dict[str, Any]

ENTROPY = "entropy"


class DeferralModule(TorchRLModule, ValueFunctionAPI):
    """`model_config` holds the `architecture`. An observation is an `Observation`, which is a graph of any size.

    Actions and their log-probabilities have an entry for each deferred message, and values one for each episode.
    """

    def setup(self) -> None:
        self.net = self.model_config["architecture"].build()

    def _forward(self, batch: Tensors, **unused: Any) -> Tensors:
        choices, values = self.net(seen := batch[Columns.OBS])
        actions = choices.sample(seen.draws)
        return {
            Columns.ACTIONS: actions,
            Columns.ACTION_LOGP: choices.log_probability(actions),
            Columns.VF_PREDS: values,
        }

    def _forward_train(self, batch: Tensors, **_: Any) -> Tensors:
        choices, values = self.net(batch[Columns.OBS])
        return {
            Columns.ACTION_LOGP: choices.log_probability(batch[Columns.ACTIONS]),
            ENTROPY: choices.entropy(),
            Columns.VF_PREDS: values,
        }

    @torch.no_grad()
    def compute_values(self, batch: Tensors, embeddings: Any = None) -> Tensor:
        return self.net(batch[Columns.OBS])[1]
