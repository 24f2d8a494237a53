"""A policy's network as an RLlib module."""

import time
from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import Tensor

from lcg.training.experience import Experience
from lcg_models.observation import Observation, on_device

Tensors = dict[str, Any]

EXPERIENCE = "experience"  # The one column of a train batch. Each row is an `Experience`, and makes a minibatch.
LOG_RATIO, ENTROPY, DEFERRED, NETWORK_BEGAN = "log_ratio", "entropy", "deferred", "network_began"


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
        """Send a minibatch to the device once, and return all that the loss needs. Nothing is read back."""
        experience: Experience = batch[EXPERIENCE][0]
        device = next(self.parameters()).device
        seen = Observation.of(experience.inputs, experience.steps, device)
        standardized = (experience.advantages - experience.advantages.mean()) / (np.std(experience.advantages) + 1e-6)
        arrays = experience.actions, experience.log_probabilities, standardized, experience.value_targets
        actions, sampled_with, advantages, targets = (on_device(array, device) for array in arrays)
        deferred = on_device(np.bincount(experience.inputs.owner).astype(np.float32), device)
        began = time.thread_time()
        choices, values = self.net(seen)
        return {
            LOG_RATIO: choices.log_probability(actions) - sampled_with,
            DEFERRED: deferred[seen.owner],
            ENTROPY: choices.entropy(),
            Columns.ADVANTAGES: advantages[seen.owner],
            Columns.VF_PREDS: values,
            Columns.VALUE_TARGETS: targets,
            NETWORK_BEGAN: began,
        }

    @torch.no_grad()
    def compute_values(self, batch: Tensors, embeddings: Any = None) -> Tensor:
        return self.net(batch[Columns.OBS])[1]
