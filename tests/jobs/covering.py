"""A task with a signed cost: mark nodes at their prices, which may be negative, so that every edge has a marked end."""

import numpy as np
from pydantic import BaseModel, Field

from lcg.tasks import Instance, Network, Task


class Prices(BaseModel, extra="forbid"):
    prices: list[float] = Field(min_length=1)
    edges: list[tuple[int, int]] = []


class Cover(Task):
    nodes: int = 8
    score_mode = "min"
    extra_inputs = 1
    extra_edge_inputs = 1

    def draw(self, rng):
        edges = np.argwhere(np.triu(rng.random((self.nodes, self.nodes)) < 0.2, 1))
        return self.from_request(Prices(prices=rng.uniform(-1, 1, self.nodes), edges=edges.tolist()))

    def from_request(self, request: Prices):
        return Instance.unconstrained(
            Network.from_edges(len(request.prices), request.edges), 2, np.array(request.prices)
        )

    def defer(self, step):
        one, other = step.instance.network.arcs.T
        return np.isin(np.arange(len(step.choices)), one[(step.choices[one] == 0) & (step.choices[other] == 0)])

    def reward(self, step, usual):
        return usual - self.score(step.instance, step.choices) + self.score(step.instance, step.before)

    def inputs(self, instance, choices):
        return instance.data[:, None]

    def edge_inputs(self, instance, choices, one, other):
        return instance.data[other, None]

    def check(self, instance, choices):
        return bool(choices[instance.network.arcs].any(axis=1).all())

    def score(self, instance, choices):
        return instance.data[choices == 1].sum()
