"""What an env runner sends to a learner: steps with their network inputs and their advantages, ready to learn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray
from ray.rllib.core.columns import Columns

from lcg_core.problem.network import Ints
from lcg_models.features import CELL_INPUTS, Floats
from lcg_models.inputs import Inputs, joined
from lcg_models.observation import Observation, on_device

DEFERRED = "deferred"  # The column that counts each step's deferred messages


@dataclass(frozen=True)
class Experience:
    """These are S environment steps with D deferred messages in all. To the network, each step is an episode."""

    inputs: Inputs
    actions: Ints  # (D,)
    log_probabilities: Floats  # (D,) of each action, under the weights that sampled it
    advantages: Floats  # (S,)
    value_targets: Floats  # (S,)

    @property
    def steps(self) -> int:
        return len(self.advantages)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            joined([part.inputs for part in parts], [part.steps for part in parts]),
            np.concatenate([part.actions for part in parts]),
            np.concatenate([part.log_probabilities for part in parts]),
            np.concatenate([part.advantages for part in parts]),
            np.concatenate([part.value_targets for part in parts]),
        )

    def halved(self) -> Self:
        """Return a copy whose inputs have half precision, to be sent. A task's own inputs may need all of theirs."""
        inputs = self.inputs._replace(messages=_half(self.inputs.messages))
        if inputs.cells.shape[1] == CELL_INPUTS:
            graph = inputs.graph._replace(weight=_half(inputs.graph.weight))
            inputs = inputs._replace(cells=_half(inputs.cells), graph=graph)
        return replace(self, inputs=inputs)

    def minibatch(self, device: torch.device) -> dict[str, Any]:
        """Return RLlib's columns on a device, with the advantages standardised."""
        columns = {
            Columns.ACTIONS: self.actions,
            Columns.ACTION_LOGP: self.log_probabilities,
            Columns.ADVANTAGES: (self.advantages - self.advantages.mean()) / (self.advantages.std() + 1e-6),
            Columns.VALUE_TARGETS: self.value_targets,
            DEFERRED: np.bincount(self.inputs.owner).astype(np.float32),
        }
        seen = Observation.of(self.inputs, self.steps, device)
        return {Columns.OBS: seen} | {name: on_device(array, device) for name, array in columns.items()}


def _half(array: Floats) -> Any:
    return torch.from_numpy(array).half().numpy()  # NumPy's own conversion is many times slower.


def generalized_advantages(
    rewards: Floats, values: Floats, ended: NDArray[np.bool_], gamma: float, gae_lambda: float
) -> Floats:
    """Compute A_t = δ_t + γλ·A_(t+1), where δ_t = r_t + γ·V_(t+1) − V_t, and nothing follows an episode's end.

    The arrays have a row for each time and a column for each slot. `values` has one more row, for the time after.
    """
    advantages = rewards + gamma * ~ended * values[1:] - values[:-1]
    for t in reversed(range(len(rewards) - 1)):
        advantages[t] += gamma * gae_lambda * ~ended[t] * advantages[t + 1]
    return advantages.astype(np.float32)
