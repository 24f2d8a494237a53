"""A simple rule on the policy's own moves and inputs, as the control for what a policy has learned.

Each deferred message takes a candidate at once, with a chance that falls exponentially with a sum of penalties.
That is linear, so the rule is written as a tiny network's weights, and plays through the same engine as any policy.
"""

import numpy as np

from lcg_models.architecture import Architecture
from lcg_models.card import Card
from lcg_models.policy import Policy

# Each has its column among the cell inputs of `lcg_models.features`, and its factor. The factors began as a fit
# to the shipped policy's choices, and an evolution strategy tuned them on networks of their own.
PENALTIES = {
    "evicts messages": (30, 13),
    "evicts more weight than another candidate would": (33, 30),
    "evicts messages that are dear to place again": (35, 22),
    "evicts newcomers": (36, 5),
    "presses on receivers with few spare dimensions": (11, 7),
    "leaves neighbours no free candidate": (27, 28),
    "aligns with what its hearers hear": (8, -17),
    "is in use": (17, -78),
    "was tried last": (22, 2),
}
LIFT = 100  # This keeps the sum above zero, for the ReLU.


def rule() -> Policy:
    architecture = Architecture(width=4, layers=1)
    weights = {name: np.zeros_like(array) for name, array in Policy.untrained(architecture).weights.items()}
    for column, factor in PENALTIES.values():
        weights["cell_input.weight"][0, column] = factor
    weights["cell_input.bias"][0], weights["cell_logit.weight"][0, 0] = LIFT, -1
    weights["defer_logit.bias"][0] = -10 * LIFT
    return Policy.of(weights, Card(architecture=architecture))
