"""One categorical distribution for each deferred message: defer, or one of its candidates."""

import torch
from torch import Tensor

ABSENT = -1e9  # Not −inf, which would make the entropy NaN.


class Choices:
    """Column 0 defers and column `k` picks candidate `k − 1`, as the environments' actions do."""

    def __init__(self, defer_logits: Tensor, cell_logits: Tensor, offered: Tensor) -> None:
        """Shapes (D,), (C,) and (D, most candidates), as in `Observation`."""
        candidates = cell_logits.new_full(offered.shape, ABSENT).masked_scatter(offered, cell_logits)
        self.log_probabilities = torch.cat([defer_logits[:, None], candidates], dim=1).log_softmax(dim=1)

    def sample(self, draws: Tensor) -> Tensor:
        """Invert each distribution function at a uniform number in [0, 1)."""
        cumulative = self.log_probabilities.exp().cumsum(dim=1)
        return (cumulative < (1 - draws[:, None]) * cumulative[:, -1:]).sum(dim=1)

    def log_probability(self, actions: Tensor) -> Tensor:
        return self.log_probabilities.gather(1, actions[:, None])[:, 0]

    def entropy(self) -> Tensor:
        return -(self.log_probabilities.exp() * self.log_probabilities).sum(dim=1)
