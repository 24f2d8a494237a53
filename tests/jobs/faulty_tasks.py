"""Tasks that each break the interface in one way."""

import numpy as np

from lcg.tasks import Instance, Network, Task


class NoDraw(Task):
    pass


class BareNetwork(Task):
    def draw(self, rng):
        return Network.from_edges(3, [[0, 1]])


class Sound(Task):
    def draw(self, rng):
        return Instance.unconstrained(Network.from_edges(3, [[0, 1]]), 2)


class IndicesToDefer(Sound):
    def defer(self, step):
        return np.flatnonzero(step.new)


class NoReward(Sound):
    def reward(self, step, usual):
        pass


class UncountedInputs(Sound):
    def inputs(self, instance, choices):
        return np.ones((3, 2))


class MiscountedInputs(UncountedInputs):
    extra_inputs = 4


class InfiniteInputs(Sound):
    extra_inputs = 1

    def inputs(self, instance, choices):
        return np.full((3, 1), np.inf)


class ArrayCheck(Sound):
    def check(self, instance, choices):
        return choices == 0


class NegativeScore(Sound):
    def score(self, instance, choices):
        return -1


class MisspeltMethod(Sound):
    def rewards(self, step, usual):
        return 0


class MisspeltOverride(NegativeScore):
    def scores(self, instance, choices):
        return 1


class FewArguments(Sound):
    def reward(self, step):
        return 0


class UnknownMode(Sound):
    score_mode = "lowest"


class MiscountedEdgeInputs(Sound):
    extra_edge_inputs = 2

    def edge_inputs(self, instance, choices, one, other):
        return one


class ScrambledMethod(Sound):
    def scroe(self, instance, choices):
        return 2
