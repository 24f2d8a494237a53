"""`lcg`, which also says at each checkpoint whether its learners have the same weights and the same state of Adam."""

import torch

from lcg.cli import main
from lcg.training.algorithm import Algorithm
from lcg.training.learner import DeferralLearner


def tensors(algorithm):
    first, *others = algorithm.rllib.on_learners(DeferralLearner.tensors)
    equal = all(torch.equal(first[name], other[name]) for other in others for name in first)
    print(f"{1 + len(others)} learners {'have equal weights' if equal else 'differ'}")
    return first


Algorithm.tensors = tensors
main()
