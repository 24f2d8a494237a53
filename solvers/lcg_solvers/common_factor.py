"""Weights with a common factor g ask for the schemes of the weights divided by g, with g times the streams.

The divided network is g times smaller, so the engines work on that one.
"""

from dataclasses import dataclass, replace
from math import gcd
from typing import Self

from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Network
from lcg_solvers.state import Kind, Question


@dataclass(frozen=True)
class Divided:
    network: Network
    question: Question
    factor: int = 1

    @classmethod
    def of(cls, network: Network, question: Question) -> Self:
        """Divide, unless a scheme of several streams would be of another kind, or be held to another limit."""
        limited = question.streams is None and (question.colors or question.dimensions)
        if network.weights is None or question.kind == Kind.ORTHOGONAL or limited:
            return cls(network, question)
        factor = gcd(*network.weights.tolist())
        weights, streams = network.weights // factor, question.streams and question.streams * factor
        divided = replace(network, weights=None if (weights == 1).all() else weights)
        return cls(divided, replace(question, streams=streams), factor)

    def repeats(self, scheme: Scheme) -> int:
        """Return how often a scheme has to be repeated for its streams to be a multiple of the factor."""
        return self.factor // gcd(self.factor, scheme.streams)

    def restored(self, scheme: Scheme) -> Scheme:
        """Turn a scheme of the divided network into one for the weights as they were given."""
        if self.factor == 1:
            return scheme
        scheme = scheme.repeated(self.repeats(scheme))
        shape = -1, scheme.streams // self.factor
        colors = None if scheme.colors is None else scheme.colors.reshape(shape)
        return Scheme(scheme.precoders.reshape(*shape, scheme.dimensions), colors)
