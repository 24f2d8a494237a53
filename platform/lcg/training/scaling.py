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
GAE_LAMBDA = 0.6
# RLlib's own algorithms clip the ratio of a whole action, which a wide clip would let run away.
# A user's task gets the narrow clip too, with a longer horizon and each message counting equally. The bolder values
# learn the built-in tasks sooner, but can teach another, such as MaxCut, to choose everything in its first step.
NARROW_CLIP, CAUTIOUS_GAE_LAMBDA = 0.2, 0.88


class Scale(NamedTuple):
    """These are the keys of `ppo` that may be `auto`, each with its value."""

    batch: int
    minibatch: int
    lr: float
    clip: float
    gae_lambda: float
    equal_steps: bool


def scale_of(config: TrainConfig, env_runners: int, learners: int) -> Scale:
    """Eight times the batch gets four times the minibatch, twice the rate and twice the clip."""
    ppo, fewest = config.ppo, 2 * learners
    batch = given_or(ppo.batch, max(BATCH, STEPS_PER_RUNNER * env_runners, given_or(ppo.minibatch, fewest)))
    growth = max(1, batch / BATCH)
    power_of_two = 2 ** round(math.log2(MINIBATCH * growth ** (2 / 3)))
    minibatch = given_or(ppo.minibatch, min(batch, max(power_of_two, fewest)))
    is_ours = config.algorithm == "deferral_ppo"
    is_bold = not any(lesson.is_users for lesson in config.curriculum.lessons)
    lr = LR * min(math.sqrt(max(1, minibatch / MINIBATCH)), MOST_GAIN) if is_ours else LR
    clip = CLIP * min(math.cbrt(growth), MOST_GAIN) if is_ours and is_bold else NARROW_CLIP
    gae_lambda = given_or(ppo.gae_lambda, GAE_LAMBDA if is_bold else CAUTIOUS_GAE_LAMBDA)
    equal_steps = bool(given_or(ppo.equal_steps, is_bold))
    return Scale(batch, minibatch, given_or(ppo.lr, lr), given_or(ppo.clip, clip), gae_lambda, equal_steps)
