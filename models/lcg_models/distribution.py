"""One categorical distribution for each deferred message: defer, or one of its candidates."""

import torch
from torch import Tensor

from lcg_core.errors import InputError
from lcg_models.inputs import ABSENT
from lcg_models.observation import Observation


class Choices:
    """Column 0 defers and column `k` picks candidate `k − 1`, as the environments' actions do."""

    def __init__(self, seen: Observation, defer_logits: Tensor, cell_logits: Tensor) -> None:
        """Take a logit for deferring each message, of shape (D,), and one for each cell, of shape (C,)."""
        given = tuple(defer_logits.shape), tuple(cell_logits.shape)
        if given != (wanted := ((len(seen.messages),), (len(seen.cells),))):
            raise InputError(f"the logits must have shapes (D,) and (C,) = {wanted}, not {given}")
        candidates = seen.by_message(cell_logits, ABSENT)
        self.log_probabilities = torch.cat([defer_logits[:, None], candidates], dim=1).log_softmax(dim=1)

    def sample(self, draws: Tensor) -> Tensor:
        """Invert each distribution function at a uniform number in [0, 1)."""
        cumulative = self.log_probabilities.exp().cumsum(dim=1)
        return (cumulative < (1 - draws[:, None]) * cumulative[:, -1:]).sum(dim=1)

    def log_probability(self, actions: Tensor) -> Tensor:
        return self.log_probabilities.gather(1, actions[:, None])[:, 0]

    def entropy(self) -> Tensor:
        return -(self.log_probabilities.exp() * self.log_probabilities).sum(dim=1)
