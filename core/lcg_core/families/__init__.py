"""The paper's random networks, and some more. A family is a value: its parameters, and `draw(rng)`."""

import math
from itertools import combinations
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lcg_core.errors import located, validated
from lcg_core.problem.network import Network
from lcg_core.problem.propagation import SHADOWING_DB, place_links, power_gains

Share = Annotated[float, Field(gt=0, le=1)]
Size = Annotated[int, Field(ge=1, le=10_000)]


class _Family(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    size: Size = 30


class _Bipartite(_Family):
    """The topology has `size` sources, and a share `demanded` of its links carry a message."""

    demanded: Share = 0.2

    def links(self, rng: Generator) -> NDArray[np.bool_]:
        raise NotImplementedError

    def draw(self, rng: Generator) -> Network:
        links = self.links(rng)
        if not links.any():  # A network has at least one message.
            links[0, 0] = True
        destinations, sources = links.nonzero()
        idle = min(math.floor(len(sources) * (1 - self.demanded)), len(sources) - 1)
        chosen = rng.choice(len(sources), len(sources) - idle, replace=False)
        return _conflicts(links[np.ix_(destinations[chosen], sources[chosen])])


class ErdosRenyi(_Bipartite):
    """Each link exists with `probability`."""

    family: Literal["er"] = "er"
    probability: Share = 0.2

    def links(self, rng: Generator) -> NDArray[np.bool_]:
        return rng.random((self.size, self.size)) < self.probability


class PreferentialAttachment(_Bipartite):
    """Each link of a source opens a new destination with `probability`, or joins one by its degree."""

    family: Literal["pa"] = "pa"
    probability: Share = 0.2
    max_degree: Size = 6

    def links(self, rng: Generator) -> NDArray[np.bool_]:
        from networkx import bipartite

        degrees = rng.integers(1, self.max_degree + 1, self.size).tolist()
        graph = bipartite.preferential_attachment_graph(degrees, self.probability, seed=_seed(rng))
        return _biadjacency(graph, self.size)


class HavelHakimi(_Bipartite):
    """Sources and destinations have the same random degrees, in another order."""

    family: Literal["hh"] = "hh"
    max_degree: Size = 8

    @model_validator(mode="after")
    def _degrees_fit(self) -> Self:
        if self.max_degree > self.size:
            raise ValueError(f"max_degree ({self.max_degree}) cannot exceed size ({self.size})")
        return self

    def links(self, rng: Generator) -> NDArray[np.bool_]:
        from networkx import bipartite

        degrees = rng.integers(1, self.max_degree + 1, self.size)
        graph = bipartite.havel_hakimi_graph(degrees.tolist(), rng.permutation(degrees).tolist())
        return _biadjacency(graph, self.size)


class Wireless(_Family):
    """`size` device pairs lie in a square kilometre. The strongest `density` of all gains are links."""

    family: Literal["wireless"] = "wireless"
    density: Share = 0.3

    def draw(self, rng: Generator) -> Network:
        gains = power_gains(*place_links(self.size, rng), rng)
        return _conflicts(gains >= np.quantile(gains, 1 - self.density))


class Geometric(_Family):
    """`size` messages lie in the unit square, and conflict when they are within `radius`."""

    family: Literal["geo"] = "geo"
    size: Size = 50
    radius: float = Field(0.2, gt=0, allow_inf_nan=False)

    def draw(self, rng: Generator) -> Network:
        from scipy.spatial import KDTree

        points = KDTree(rng.random((self.size, 2)))
        return Network.from_edges(self.size, points.query_pairs(self.radius, output_type="ndarray"))


class BarabasiAlbert(_Family):
    """`size` messages arrive in turn, and each conflicts with `attach` earlier ones."""

    family: Literal["ba"] = "ba"
    size: Size = 50
    attach: Size = 7

    @model_validator(mode="after")
    def _attachments_fit(self) -> Self:
        if self.attach >= self.size:
            raise ValueError(f"attach ({self.attach}) must be less than size ({self.size})")
        return self

    def draw(self, rng: Generator) -> Network:
        import networkx as nx

        return Network.from_networkx(nx.barabasi_albert_graph(self.size, self.attach, seed=_seed(rng)))


class Directed(_Family):
    """Each of `size` messages hears each other one with `probability`."""

    family: Literal["directed"] = "directed"
    size: Size = 8
    probability: Share = 0.4

    def draw(self, rng: Generator) -> Network:
        return _conflicts(rng.random((self.size, self.size)) < self.probability)


class City(_Family):
    """`size` links lie on a plane. Each receiver hears the `heard` strongest other sources nearby."""

    family: Literal["city"] = "city"
    size: int = Field(1000, ge=1, le=1_000_000)
    heard: int = Field(7, ge=1, le=32)

    def draw(self, rng: Generator) -> Network:
        from scipy.spatial import KDTree

        sources = rng.random((self.size, 2)) * self.size**0.5
        destinations = sources + rng.normal(0, 0.2, sources.shape)
        distances, near = KDTree(sources).query(destinations, list(range(1, min(3 * self.heard, self.size) + 1)))
        gains = rng.normal(0, SHADOWING_DB, near.shape) - 40 * np.log10(distances)
        gains[near == (receivers := np.arange(self.size)[:, None])] = -np.inf
        strongest = np.take_along_axis(near, np.argsort(-gains)[:, : self.heard], axis=1)
        return Network.from_arcs(self.size, np.stack(np.broadcast_arrays(strongest, receivers), axis=2))


class Multicast(_Family):
    """`size` sources lie on a plane, each with 1 to `listeners` receivers nearby. Each hears `heard` other sources."""

    family: Literal["multicast"] = "multicast"
    size: int = Field(15, ge=1, le=2000)
    listeners: int = Field(3, ge=1, le=8)
    heard: int = Field(3, ge=1, le=32)

    def draw(self, rng: Generator) -> Network:
        sources = rng.random((self.size, 2)) * self.size**0.5
        wanted = np.arange(self.size).repeat(rng.integers(self.listeners, size=self.size) + 1)
        distances = np.linalg.norm(sources[wanted, None] + rng.normal(0, 0.4, (len(wanted), 1, 2)) - sources, axis=2)
        gains = rng.normal(0, SHADOWING_DB, distances.shape) - 40 * np.log10(distances)
        gains[receivers := np.arange(len(wanted)), wanted] = -np.inf
        strongest = np.argsort(-gains)[:, : self.heard]
        return Network.from_needs(self.size, wanted, receivers, receivers.repeat(strongest.shape[1]), strongest.ravel())


class Groupcast(_Family):
    """Each of `size` messages has 1 to `listeners` receivers, which hear each other message with `probability`."""

    family: Literal["groupcast"] = "groupcast"
    size: int = Field(7, ge=1, le=2000)
    listeners: int = Field(2, ge=1, le=8)
    probability: Share = 0.4

    def draw(self, rng: Generator) -> Network:
        wanted = np.arange(self.size).repeat(rng.integers(self.listeners, size=self.size) + 1)
        hears = rng.random((len(wanted), self.size)) < self.probability
        needs, heard = hears.nonzero()
        return Network.from_needs(self.size, wanted, np.arange(len(wanted)), needs, heard)


class IndexCoding(_Family):
    """Each of `size` messages has `listeners` receivers, which hold each other message with `probability`."""

    family: Literal["index"] = "index"
    size: int = Field(100, ge=1, le=7000)
    listeners: int = Field(1, ge=1, le=100)
    probability: float = Field(0.1, ge=0, le=1)

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        if self.listeners * self.size**2 > 7000**2:
            raise ValueError(f"with {self.listeners} listeners, size is at most {int(7000 / self.listeners**0.5):,}")
        return self

    def draw(self, rng: Generator) -> Network:
        wanted = np.tile(np.arange(self.size), self.listeners)
        held, receivers = (
            [np.flatnonzero(rng.random(self.size) < self.probability) for _ in wanted],
            np.arange(len(wanted)),
        )
        needs = receivers.repeat([len(own) for own in held])
        return Network.from_needs(self.size, wanted, receivers, needs, np.concatenate(held), holding=True)


class Caching(_Family):
    """Each of `size` users asks for one of `files` files. Each set of `cached` users holds a piece of every file.

    The messages are the pieces that some user lacks and wants, by file and then by set.
    """

    family: Literal["caching"] = "caching"
    size: int = Field(4, ge=1, le=10)
    cached: int = Field(1, ge=0)
    files: Size | None = None  # By default as many as users

    @model_validator(mode="after")
    def _something_is_lacking(self) -> Self:
        if self.cached >= self.size:
            raise ValueError(f"cached ({self.cached}) must be less than size ({self.size})")
        return self

    def draw(self, rng: Generator) -> Network:
        asked = rng.integers(self.files or self.size, size=self.size)
        groups = list(combinations(range(self.size), self.cached))
        pieces = sorted({(file, group) for user, file in enumerate(asked) for group in groups if user not in group})
        lacks = np.array([[user not in group for _, group in pieces] for user in range(self.size)])
        users, wanted = (lacks & (asked[:, None] == [file for file, _ in pieces])).nonzero()
        return Network.from_needs(len(pieces), wanted, users, *lacks[users].nonzero()).asking(field=2)


Family = Annotated[
    ErdosRenyi
    | PreferentialAttachment
    | HavelHakimi
    | Wireless
    | Geometric
    | BarabasiAlbert
    | Directed
    | City
    | Multicast
    | Groupcast
    | IndexCoding
    | Caching,
    Field(discriminator="family"),
]


FAMILIES = {model.model_fields["family"].default: model for model in get_args(get_args(Family)[0])}


def family_named(name: str, parameters: dict[str, Any]) -> Family:
    with located(name):
        return validated(FAMILIES[name], parameters)


def _conflicts(hears: NDArray[np.bool_]) -> Network:
    return Network.from_arcs(len(hears), np.argwhere(hears.T))


def _biadjacency(graph: Any, sources: int) -> NDArray[np.bool_]:
    """networkx numbers the sources first."""
    ends = np.sort(np.array(list(graph.edges())), axis=1)
    links = np.zeros((len(graph) - sources, sources), dtype=bool)
    links[ends[:, 1] - sources, ends[:, 0]] = True
    return links


def _seed(rng: Generator) -> int:
    return int(rng.integers(2**63))
