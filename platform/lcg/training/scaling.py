"""How the batch follows the env runners, and the updates follow the batch. `lcg benchmark scaling` measures the rule.

An iteration can move each message's probabilities only as far as the clip lets it. With a fixed clip, a larger batch
so buys a more exact step of the same length, which is hardly worth anything. The clip must widen with the batch.
"""

import math
from typing import NamedTuple

from lcg.training.config import TrainConfig, given_or

STEPS_PER_RUNNER = 256  # With fewer, a runner's call costs as much as its work, and its episodes are seen too briefly.
LARGEST_BATCH = 8192  # Past this, twice the batch saves few iterations.
BATCH, MINIBATCH, LR, CLIP = 1024, 128, 0.005, 1.0  # On one machine
MOST_GAIN = 3  # Of the rate and of the clip. The rule is measured no further.
STOCK_CLIP = 0.2  # RLlib's own algorithms clip the ratio of a whole action, which a wide clip would let run away.


class Scale(NamedTuple):
    """These are the keys of `ppo` that may be `auto`, each with its value."""

    batch: int
    minibatch: int
    lr: float
    clip: float


def scale_of(config: TrainConfig, env_runners: int, learners: int) -> Scale:
    """Eight times the batch gets four times the minibatch, twice the rate and twice the clip."""
    ppo, fewest = config.ppo, 2 * learners
    batch = given_or(ppo.batch, max(BATCH, STEPS_PER_RUNNER * env_runners, given_or(ppo.minibatch, fewest)))
    growth = max(1, batch / BATCH)
    power_of_two = 2 ** round(math.log2(MINIBATCH * growth ** (2 / 3)))
    minibatch = given_or(ppo.minibatch, min(batch, max(power_of_two, fewest)))
    if config.algorithm != "deferral_ppo":
        return Scale(batch, minibatch, given_or(ppo.lr, LR), given_or(ppo.clip, STOCK_CLIP))
    lr = LR * min(math.sqrt(max(1, minibatch / MINIBATCH)), MOST_GAIN)
    return Scale(batch, minibatch, given_or(ppo.lr, lr), given_or(ppo.clip, CLIP * min(math.cbrt(growth), MOST_GAIN)))
