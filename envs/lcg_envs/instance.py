"""What an episode is asked to do, and the rules it runs under."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from lcg_core.errors import InputError
from lcg_core.problem.network import MUTUAL, Ints, Network
from lcg_envs.vectors import candidate_terms, candidate_vectors, usual_candidates

VERSION = 2  # Of the candidates and the rules for rolling back. Version 1 has the paper's.


class Task(IntEnum):
    COLORING = 0
    LOCAL_COLORING = 1
    RANK_REDUCTION = 2


class Rules(BaseModel):
    """The rules are the paper's B, α and β, and our two ways to keep a policy from waiting at a dead end."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    steps: int = Field(32, ge=1, le=100_000, description="The step limit B.")
    alpha: float = Field(1.0, ge=0, le=1, description="The local rule holds for the first αB steps.")
    beta: float = Field(1.0, ge=0, description="Finishing at step t earns β(B − t)/B.")
    forfeit: float = Field(0.0, ge=0, le=1, description="The part of its reward that an unfinished episode returns.")
    idle_cost: float = Field(0.0, ge=0, description="What a step costs in which every message is deferred again.")


@dataclass(frozen=True, eq=False)
class Instance:
    """Give each message one of `candidates` colours or vectors, within `dimensions` at every receiver.

    The network has no weights: `Network.split` turns those into messages.
    """

    network: Network
    task: Task
    candidates: int
    dimensions: int
    antennas: int = 1  # Rank reduction alone heeds them.
    version: int = VERSION

    def __post_init__(self) -> None:
        if min(self.candidates, self.dimensions) < 1:
            raise InputError("an instance needs at least one candidate and one dimension")

    @classmethod
    def coloring(cls, network: Network, colors: int, version: int = VERSION) -> Self:
        return cls(network, Task.COLORING, colors, colors, version=version)

    @classmethod
    def local_coloring(cls, network: Network, colors: int, dimensions: int, version: int = VERSION) -> Self:
        return cls(network, Task.LOCAL_COLORING, colors, dimensions, version=version)

    @classmethod
    def rank_reduction(cls, network: Network, dimensions: int, antennas: int = 1, version: int = VERSION) -> Self:
        candidates = usual_candidates(dimensions, version, network.field != 2)
        return cls(network, Task.RANK_REDUCTION, candidates, dimensions, antennas, version)

    @classmethod
    def time_slots(cls, network: Network, dimensions: int, antennas: int, version: int = VERSION) -> Self:
        """Offer the unit vectors alone. This is colouring for several antennas, where equal vectors need not clash."""
        return cls(network, Task.RANK_REDUCTION, dimensions, dimensions, antennas, version)

    @property
    def _vectors_of(self) -> tuple[int, int, bool]:
        return self.dimensions, self.version, self.network.field != 2

    @property
    def with_reserve(self) -> Self:
        """Return the instance with its reserve of vectors after its usual ones. Colours and time slots have none."""
        if self.task != Task.RANK_REDUCTION or self.candidates != usual_candidates(*self._vectors_of):
            return self
        return replace(self, candidates=len(candidate_terms(*self._vectors_of)))

    @property
    def vectors(self) -> Ints:
        """Return the candidates of rank reduction, in an array of shape (candidates, dimensions)."""
        return candidate_vectors(*self._vectors_of)[: self.candidates]

    @cached_property
    def graph(self) -> Network:
        """Return an episode's graph. After the messages come their further needs, which only listen."""
        if self.task == Task.COLORING or not self.network.groupcast:
            return self.network
        hearing, heard = self.network.needs.heard.pairs()
        return Network.from_arcs(len(self.network.needs.wanted), np.column_stack([heard, hearing]))

    @property
    def directions(self) -> NDArray[np.uint8]:
        """Give the direction of each of the graph's links. Colouring ignores it, so there all are mutual."""
        if self.task == Task.COLORING:
            return np.full(len(self.network.neighbors.members), MUTUAL, np.uint8)
        return self.graph.directions
