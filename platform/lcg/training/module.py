"""Our network as an RLlib module."""

from typing import Any

import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import Tensor

from lcg_envs.padding import Padding
from lcg_models.distribution import Choices
from lcg_models.observation import Observation, observe

Tensors = dict[str, Any]

# Log-probabilities for each message, where RLlib's own column has one for the whole action.
MESSAGE_LOGP = "message_logp"
ENTROPY = "entropy"
OWNER = "owner"
PLACE = "place"

VALUES_AT_ONCE = 128  # Small enough to stay in the processor's cache


class DeferralModule(TorchRLModule, ValueFunctionAPI):
    """`model_config` holds the `architecture` and the `padding`. Padded rows are unpacked to a sparse graph."""

    def setup(self) -> None:
        self.padding: Padding = self.model_config["padding"]
        self.net = self.model_config["architecture"].build()

    def _forward(self, batch: Tensors, **unused: Any) -> Tensors:
        """Sample the actions here, as RLlib's MultiDiscrete distribution loops over the messages in Python."""
        rows = batch[Columns.OBS]
        seen, place, choices, _ = self._run(rows)
        chosen = choices.sample(seen.draws)
        actions = torch.zeros((len(rows), self.padding.messages), dtype=torch.int32, device=rows.device)
        logp = torch.zeros_like(actions, dtype=torch.float32)
        actions[seen.owner, place], logp[seen.owner, place] = chosen.int(), choices.log_probability(chosen)
        return {Columns.ACTIONS: actions, MESSAGE_LOGP: logp}

    def _forward_train(self, batch: Tensors, **_: Any) -> Tensors:
        """Values for each step; the rest has an entry for each deferred message."""
        seen, place, choices, values = self._run(batch[Columns.OBS])
        return {
            MESSAGE_LOGP: choices.log_probability(batch[Columns.ACTIONS][seen.owner, place].long()),
            ENTROPY: choices.entropy(),
            OWNER: seen.owner,
            PLACE: place,
            Columns.VF_PREDS: values,
        }

    @torch.no_grad()
    def compute_values(self, batch: Tensors, embeddings: Any = None) -> Tensor:
        """For advantages alone: the loss takes its values from `_forward_train`."""
        return torch.cat([self._run(rows)[3] for rows in batch[Columns.OBS].split(VALUES_AT_ONCE)])

    def _run(self, rows: Tensor) -> tuple[Observation, Tensor, Choices, Tensor]:
        episodes = self.padding.unpack(rows.cpu().numpy())
        seen = observe(episodes, rows.device)
        choices, values = self.net(seen)
        first = torch.from_numpy(episodes.first).to(rows.device)
        return seen, torch.from_numpy(seen.deferred).to(rows.device) - first[seen.owner], choices, values
