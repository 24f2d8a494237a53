"""Link scheduling: switch on the heaviest set of links that all keep an SINR threshold. docs/tasks.md explains it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, PositiveFloat
from scipy.optimize import LinearConstraint, milp

from lcg.tasks import DEFERRED, Instance, Network, Step, Task

OFF, ON = 0, 1  # The candidates


class Links(NamedTuple):
    """`load[i, j]` is the share of the interference that link i can bear which link j causes it, up to just over 1."""

    weights: NDArray
    load: NDArray

    def may_join(self, on: NDArray) -> NDArray:
        """Mark the links that could each be switched on beside those that are."""
        room = 1 - self.load @ on
        return ~on & (room >= 0) & (self.load[on] <= room[on, None]).all(axis=0)

    def clashing(self, on: NDArray) -> NDArray:
        """For each link, add up the weights that are on and that it would break, or that alone would break it."""
        room = 1 - self.load[on] @ on
        return self.weights[on] @ ((self.load[on] > room[:, None]) | (self.load[:, on].T > 1))

    def trouble(self, among: NDArray) -> NDArray:
        """Add up the load that each link bears from those `among` the others and causes them, for its weight."""
        return (self.load @ among + among @ self.load) / self.weights

    def prospect(self, choices: NDArray) -> float:
        """Add to the weight that is on a guess at what the deferred links will bring: each shares with its rivals."""
        hopeful = self.weights * ((choices == DEFERRED) & self.may_join(on := choices == ON))
        return self.weights @ on + hopeful @ (hopeful / (self.weights + np.maximum(self.load, self.load.T) @ hopeful))


class Request(BaseModel, extra="forbid"):
    """`gains_db[i][j]` is from the source of link j to the receiver of link i."""

    gains_db: list[list[float]] = Field(min_length=1)
    noise_db: float
    weights: list[PositiveFloat]


class Scheduling(Task):
    """The links are 2 to 20 m long, with 2,000 m² each. Power falls with the third power of distance."""

    links: int = 50
    threshold_db: float = Field(10, le=40)  # Past that, a link may fail by noise alone.
    extra_inputs = 4
    extra_edge_inputs = 2

    def draw(self, rng: np.random.Generator) -> Instance:
        sources = rng.uniform(0, np.sqrt(2000 * self.links), (self.links, 2)) @ [1, 1j]
        receivers = sources + rng.uniform(2, 20, self.links) * np.exp(2j * np.pi * rng.random(self.links))
        gains = np.maximum(abs(receivers[:, None] - sources), 1) ** -3.0
        return self.instance(gains, 1e-8, rng.uniform(0.1, 1, self.links))

    def from_request(self, request: Request) -> Instance:
        if {len(request.gains_db), *map(len, request.gains_db)} != {len(request.weights)}:
            raise ValueError("gains_db needs a row and a column for each of the weights")
        gains = 10 ** (np.array(request.gains_db) / 10)
        return self.instance(gains, 10 ** (request.noise_db / 10), np.array(request.weights))

    def instance(self, gains: NDArray, noise: float, weights: NDArray) -> Instance:
        bearable = gains.diagonal() / 10 ** (self.threshold_db / 10) - noise
        if bearable.min() <= 0:
            raise ValueError(f"link {bearable.argmin()} misses the threshold by noise alone")
        load = np.minimum(gains / bearable[:, None], 1.01) * ~np.eye(len(gains), dtype=bool)
        return Instance.unconstrained(Network.from_edges(len(gains), np.argwhere(load > 0.1)), 2, Links(weights, load))

    def defer(self, step: Step) -> NDArray:
        """Defer links until all that are on work. Then ask again those that are off, and could add weight.

        Of a failing link and its worst interferer, the older choice gives way, or else the lighter link.
        """
        links, on, new = step.instance.data, step.choices == ON, step.new
        while (borne := on * (links.load @ on)).max() > 1:
            pair = (failing := borne.argmax()), (on * links.load[failing]).argmax()
            on[min(pair, key=lambda link: (new[link], links.weights[link]))] = False
        clashing = links.clashing(on)
        may_swap = (clashing > 0) & (clashing < links.weights) & ~new & (3 * step.number <= step.limit)
        return np.where(step.choices == ON, ~on, links.may_join(on) | may_swap)

    def reward(self, step: Step, usual: float) -> float:
        """Pay for the change in the prospect. Waiting must cost something, or it is never worse than switching off."""
        links = step.instance.data
        gained = links.prospect(step.choices) - links.prospect(step.before)
        unfinished = step.number == step.limit and DEFERRED in step.choices
        return 10 * gained / len(step.choices) - 0.001 * step.number - unfinished

    def inputs(self, instance: Instance, choices: NDArray) -> NDArray:
        """Give each link's weight, whether it would work, whether it would also fit, and the weight in its way."""
        links, on = instance.data, choices == ON
        works, clashing = links.load @ on <= 1, links.clashing(on)
        return np.column_stack([links.weights, works, works & (clashing == 0), np.log1p(clashing)])

    def edge_inputs(self, instance: Instance, choices: NDArray, one: NDArray, other: NDArray) -> NDArray:
        """Give the load that a link bears from its neighbour, and that which it causes."""
        return np.column_stack([instance.data.load[one, other], instance.data.load[other, one]])

    def check(self, instance: Instance, choices: NDArray) -> bool:
        on = choices == ON
        return bool((instance.data.load[on] @ on <= 1 + 1e-6).all())

    def score(self, instance: Instance, choices: NDArray) -> float:
        return instance.data.weights[choices == ON].sum()

    def baselines(self) -> dict:
        return {"heaviest first": heaviest_first, "worst out first": worst_out_first, "exact": exact}


def heaviest_first(instance: Instance, seconds: float, on: NDArray | None = None) -> NDArray:
    links = instance.data
    on = np.zeros(len(links.weights), bool) if on is None else on
    while (free := links.may_join(on)).any():
        on[(free * links.weights).argmax()] = True
    return on * ON


def worst_out_first(instance: Instance, seconds: float) -> NDArray:
    """Begin with every link on, switch off the most troublesome until all work, and then add any that fit."""
    links, on = instance.data, np.ones(instance.network.messages, bool)
    while (links.load[on] @ on > 1).any():
        on[(on * links.trouble(on)).argmax()] = False
    return heaviest_first(instance, seconds, on)


def exact(instance: Instance, seconds: float) -> NDArray | None:
    """Solve an integer program. The result is the optimum, or the best that was found when time ran out."""
    weights, load = instance.data
    unit, mild = np.eye(len(weights)), load * (load <= 1)
    excess = np.maximum(mild.sum(axis=1) - 1, 0)  # A link that is off may bear so much more.
    first, second = np.nonzero(np.triu(np.maximum(load, load.T) > 1))
    rows = LinearConstraint(mild + unit * excess, ub=1 + excess), LinearConstraint(unit[first] + unit[second], ub=1)
    found = milp(-weights, integrality=1, bounds=(0, 1), constraints=rows, options={"time_limit": seconds}).x
    return None if found is None else found.round().astype(int)
