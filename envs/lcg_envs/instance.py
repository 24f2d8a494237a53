"""What an episode is asked to do, and the rules it runs under."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Field

from lcg_core.errors import InputError
from lcg_core.problem.network import MUTUAL, Ints, Network
from lcg_envs.vectors import candidate_terms, candidate_vectors, usual_candidates

VERSION = 2  # Of the candidates and the rules for rolling back. Version 1 has the paper's.
DEFERRED = -1  # In the choices that a task sees, this stands for a message without a candidate.


class Constraint(IntEnum):
    """This is what the network asks of the choices. The compiled kernels defer whatever breaks it."""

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


class Step(NamedTuple):
    """This is step `number` of at most `limit`. Each array has a candidate from 0, or DEFERRED, for each message."""

    instance: "Instance"
    before: Ints
    choices: Ints
    number: int
    limit: int

    @property
    def new(self) -> NDArray[np.bool_]:
        """Mark the messages that hold a choice which was made in this step."""
        return (self.before == DEFERRED) & (self.choices != DEFERRED)


class Task(BaseModel):
    """A task is what a policy learns. Its fields are the keys of its lesson, and docs/tasks.md explains its methods.

    A method that is not overridden is never called during an episode, which so runs wholly in the compiled kernels.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    extra_inputs: ClassVar[int] = 0  # How many numbers `inputs` gives for each message and candidate
    extra_edge_inputs: ClassVar[int] = 0  # How many `edge_inputs` gives for each pair of neighbours
    # Which scores are better. Without a mode the higher are, none is negative, and no answer counts as 0.
    score_mode: ClassVar[Literal["min", "max"] | None] = None

    def draw(self, rng: np.random.Generator) -> "Instance":
        """Return a random instance."""
        raise InputError("a task needs a method 'draw', or else a fixed set of instances")

    def from_request(self, request: Any) -> "Instance":
        """Return the instance that a JSON object states, in a line of a file or in the body of an HTTP request."""
        raise InputError(f"to read JSON, the task {type(self).__name__} needs a method 'from_request'")

    def defer(self, step: Step) -> ArrayLike:
        """Mark the messages to defer again. The instance's own constraint is then applied to the others."""
        return np.zeros(len(step.choices), bool)

    def reward(self, step: Step, usual: float) -> float:
        """Return the reward of a step, after all that it deferred. `usual` is the reward by the run's rules."""
        return usual

    def inputs(self, instance: "Instance", choices: Ints) -> ArrayLike:
        """Return more inputs, of shape (messages, extra_inputs) or (messages, candidates, extra_inputs)."""
        return np.zeros((len(choices), self.extra_inputs))

    def edge_inputs(self, instance: "Instance", choices: Ints, one: Ints, other: Ints) -> ArrayLike:
        """Return a row of `extra_edge_inputs` for each k: what message `one[k]` sees of its neighbour `other[k]`."""
        return np.zeros((len(one), self.extra_edge_inputs))

    def check(self, instance: "Instance", choices: Ints) -> bool:
        """Say whether a finished assignment is valid."""
        return True

    def score(self, instance: "Instance", choices: Ints) -> float:
        """Say how good a valid assignment is. Higher is better, unless `score_mode` is min."""
        return 1.0

    def baselines(self) -> Mapping[str, Callable[["Instance", float], ArrayLike | None]]:
        """Name the rivals for `lcg evaluate`. Each takes an instance and a time limit, and returns choices or None."""
        return {}

    @property
    def score_sign(self) -> int:
        """Return the factor that makes a better score the higher one."""
        return -1 if self.score_mode == "min" else 1

    @property
    def score_of_no_answer(self) -> float:
        """Among costs or signed scores no number can stand for a missing answer, so there this is NaN."""
        return np.nan if self.score_mode else 0.0

    @classmethod
    def overrides(cls, *methods: str) -> bool:
        return any(getattr(cls, method) is not getattr(Task, method) for method in methods)


@dataclass(frozen=True, eq=False)
class Instance:
    """Give each message one of `candidates` colours or vectors, within `dimensions` at every receiver.

    The network has no weights: `Network.split` turns those into messages.
    """

    network: Network
    constraint: Constraint
    candidates: int
    dimensions: int
    antennas: int = 1  # Rank reduction alone heeds them.
    version: int = VERSION
    enforced: bool = True  # Otherwise the constraint shapes the inputs, and only the task defers anything.
    data: Any = None  # Whatever else the task needs to know
    task: Task = field(default=Task())
    name: str | None = None  # In the rows of an evaluation
    optimum: float | None = None  # The best score, where that is known

    def __post_init__(self) -> None:
        if min(self.candidates, self.dimensions) < 1:
            raise InputError("an instance needs at least one candidate and one dimension")

    @classmethod
    def unconstrained(cls, network: Network, candidates: int, data: Any = None) -> Self:
        """Let neighbours choose as they like. The network is then only the graph that the policy sees."""
        return cls(network, Constraint.COLORING, candidates, candidates, enforced=False, data=data)

    @classmethod
    def coloring(cls, network: Network, colors: int, version: int = VERSION, data: Any = None) -> Self:
        return cls(network, Constraint.COLORING, colors, colors, version=version, data=data)

    @classmethod
    def local_coloring(cls, network: Network, colors: int, dimensions: int, version: int = VERSION) -> Self:
        return cls(network, Constraint.LOCAL_COLORING, colors, dimensions, version=version)

    @classmethod
    def rank_reduction(cls, network: Network, dimensions: int, antennas: int = 1, version: int = VERSION) -> Self:
        candidates = usual_candidates(dimensions, version, network.field != 2)
        return cls(network, Constraint.RANK_REDUCTION, candidates, dimensions, antennas, version)

    @classmethod
    def time_slots(cls, network: Network, dimensions: int, antennas: int, version: int = VERSION) -> Self:
        """Offer the unit vectors alone. This is colouring for several antennas, where equal vectors need not clash."""
        return cls(network, Constraint.RANK_REDUCTION, dimensions, dimensions, antennas, version)

    def score(self, choices: Ints) -> float | None:
        """Return the task's score of a finished assignment, or None if it is not valid."""
        if not self.task.check(self, choices):
            return None
        if not np.isfinite(score := float(self.task.score(self, choices))):
            raise InputError(f"{type(self.task).__name__}.score gave {score}, which is not finite")
        if score < 0 and not self.task.score_mode:
            raise InputError(
                f"{type(self.task).__name__}.score gave {score:.4g}, which is worse than the 0 of no answer. "
                'For signed scores or for costs, give the class the line score_mode = "max" or "min"'
            )
        return score

    @property
    def _vectors_of(self) -> tuple[int, int, bool]:
        return self.dimensions, self.version, self.network.field != 2

    @property
    def with_reserve(self) -> Self:
        """Return the instance with its reserve of vectors after its usual ones. Colours and time slots have none."""
        if self.constraint != Constraint.RANK_REDUCTION or self.candidates != usual_candidates(*self._vectors_of):
            return self
        return replace(self, candidates=len(candidate_terms(*self._vectors_of)))

    @property
    def vectors(self) -> Ints:
        """Return the candidates of rank reduction, in an array of shape (candidates, dimensions)."""
        return candidate_vectors(*self._vectors_of)[: self.candidates]

    @cached_property
    def graph(self) -> Network:
        """Return an episode's graph. After the messages come their further needs, which only listen."""
        if self.constraint == Constraint.COLORING or not self.network.groupcast:
            return self.network
        hearing, heard = self.network.needs.heard.pairs()
        return Network.from_arcs(len(self.network.needs.wanted), np.column_stack([heard, hearing]))

    @property
    def directions(self) -> NDArray[np.uint8]:
        """Give the direction of each of the graph's links. Colouring ignores it, so there all are mutual."""
        if self.constraint == Constraint.COLORING:
            return np.full(len(self.network.neighbors.members), MUTUAL, np.uint8)
        return self.graph.directions
