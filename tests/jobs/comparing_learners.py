"""`lcg`, which also says at each checkpoint whether its learners have the same weights and the same state of Adam."""

import torch

from lcg.cli import main
from lcg.training import learner
from lcg.training.ppo import DeferralPPO


def tensors(algorithm):
    first, *others = algorithm.on_learners(learner.tensors)
    equal = all(torch.equal(first[name], other[name]) for other in others for name in first)
    print(f"{1 + len(others)} learners {'have equal weights' if equal else 'differ'}")
    return first


DeferralPPO.tensors = tensors
main()
