"""Rank reduction with a reward of one's own, for vectors with few entries. docs/tasks.md explains it."""

import numpy as np
from numpy.typing import NDArray

from lcg.tasks import DEFERRED, Instance, RankReduction, Step


class SparseVectors(RankReduction):
    """Each entry of a vector is a time slot in which its source sends, so fewer entries save energy."""

    cost: float = 0.5  # Of one more entry at every source

    def reward(self, step: Step, usual: float) -> float:
        return usual - self.cost * (excess(step.instance, step.choices) - excess(step.instance, step.before))

    def score(self, instance: Instance, choices: NDArray) -> float:
        """Give 1 to a scheme in which each source sends once, and less to one that sends more."""
        return 1 / (1 + excess(instance, choices))


def excess(instance: Instance, choices: NDArray) -> float:
    """Count the entries past each vector's first, for each message."""
    held = instance.vectors[choices[choices != DEFERRED]]
    return (np.count_nonzero(held) - len(held)) / len(choices)
