"""The built-in tasks. Each draws a topology, and asks for the tightest target that is known to be reachable."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator
from scipy.special import expit, logit

from lcg.solving.request import stated_network
from lcg.tasks import labels
from lcg_core.answers.scheme import Scheme
from lcg_core.errors import InputError
from lcg_core.families import Family, Wireless
from lcg_core.problem.network import Ints, Network
from lcg_core.verifiers.scheme import decoding_fault
from lcg_envs.instance import VERSION, Constraint, Instance, Task
from lcg_envs.padding import Padding
from lcg_formats.reading import read_all
from lcg_solvers.exact.chromatic import EVERY

DRAWS_FOR_A_HARD_ONE = 300  # After so many an easy instance will do, so that a lesson cannot stall a runner.
MOST_DRAWS = 3_000  # A task that gives nothing in so many is a mistake in the configuration.
LOG_ODDS_STEP = 0.02  # Of a frontier's density
LARGEST = Padding(2048, 1024)

Count = Annotated[int, Field(ge=1)]
Label = Callable[[Network, int, int, int, Generator], tuple[Instance, bool]]  # As in `labels`


def keeps_constraint(instance: Instance, choices: Ints) -> bool:
    """Verify exactly that the choices make a scheme within the instance's dimensions, if it enforces that."""
    if not instance.enforced:
        return True
    if instance.constraint == Constraint.RANK_REDUCTION:
        scheme = Scheme(instance.with_reserve.vectors[choices][:, None])
    elif instance.constraint == Constraint.LOCAL_COLORING:
        scheme = Scheme.aligned(instance.network, choices[:, None])
    else:
        scheme = Scheme.orthogonal(choices)
    fault = decoding_fault(instance.network, scheme.precoders, antennas=instance.antennas)
    return fault is None and scheme.dof * instance.dimensions >= 1


class TopologyTask(Task):
    """The topologies are random `networks`, or those in `files`, or those of a subclass's own method `network`."""

    label: ClassVar[Label]

    networks: Family | None = None
    files: tuple[Path, ...] = ()
    streams: int = Field(1, ge=1, le=8)
    antennas: int = Field(1, ge=1, le=8, description="At each receiver.")
    field: Literal[2, 3, 5, 7] | None = None
    heaviest: int = Field(1, ge=1, le=8, description="Each message gets a random weight from 1 to this.")
    chromatic: tuple[Count, Count] | None = Field(None, description="Keep networks with χ in this range.")
    easy: float = Field(0.1, ge=0, le=1, description="The chance of keeping an instance that a simpler method solves.")

    _stored: list[Network] | None = None  # Those of the files, which so reach the env runners
    _padding: Padding = LARGEST
    _version: int = VERSION

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.networks is None) == (not self.files) and type(self).network is TopologyTask.network:
            raise ValueError("a lesson needs either 'networks' or 'files'")
        if self.chromatic and self.chromatic[0] > self.chromatic[1]:
            raise ValueError("'chromatic' is [lowest, highest]")
        if self.antennas > 1 and self.field:
            raise ValueError("a 'field' is for one antenna")
        if self.antennas > 1 and isinstance(self, LocalColoring):
            raise ValueError("with several 'antennas' the tasks are coloring and rank_reduction")
        return self

    def network(self, rng: Generator) -> Network:
        """Return a random topology."""
        return self.networks.draw(rng) if self.networks else self.stored[rng.integers(len(self.stored))]

    def draw(self, rng: Generator) -> Instance:
        for draws in range(MOST_DRAWS):
            instance, hard = self.labelled(self.network(rng), rng)
            if instance and (hard or rng.random() < self.easy or draws > DRAWS_FOR_A_HARD_ONE):
                return instance
        chromatic = "its 'chromatic' range, " if self.chromatic else ""
        raise InputError(
            f"no instance is within {chromatic}{self._padding.messages} messages (max_messages) "
            f"and {self._padding.candidates} candidates"
        )

    def check(self, instance: Instance, choices: Ints) -> bool:
        return keeps_constraint(instance, choices)

    def labelled(self, whole: Network, rng: Generator) -> tuple[Instance | None, bool]:
        """Return a topology's instance, if it is one that the task wants, and whether it is hard."""
        if not isinstance(whole, Network):
            raise InputError(f"'network' must return a Network, not {type(whole).__name__}")
        weights = rng.integers(self.heaviest, size=whole.messages) + 1 if self.heaviest > 1 else None
        whole = whole.asking(None if weights is None else weights.tolist(), self.field)
        if whole.weight_of.sum() * self.streams > self._padding.messages:
            return None, False
        instance, hard = self._asking(whole.split(self.streams), rng)
        return instance if instance and self._padding.fits(instance) else None, hard

    def _asking(self, network: Network, rng: Generator) -> tuple[Instance | None, bool]:
        among = range(self.chromatic[0], self.chromatic[1] + 1) if self.chromatic else EVERY
        if (chromatic := labels.fewest_colors(network, among, rng)) is None:
            return None, False
        return type(self).label(network, chromatic, self.antennas, self._version, rng)

    @property
    def stored(self) -> list[Network]:
        """Return the networks of the files, which are read once."""
        if self._stored is None:
            self._stored = [network for path in self.files for network in self._read(path)]
        return self._stored

    def within(self, padding: Padding, version: int, stored: list[Network] | None = None) -> Self:
        """Return the task for a run with these limits and rules, and perhaps with only some of its stored networks."""
        task = self.model_copy()
        task._padding, task._version, task._stored = padding, version, stored
        return task

    def _read(self, path: Path) -> list[Network]:
        found = [stated_network(document) for _, document in read_all(path)]
        if (largest := max(int(np.sum(one.weight_of)) for one in found) * self.streams) > self._padding.messages:
            raise InputError(f"{path}: a network has {largest} streams: raise curriculum.max_messages to that")
        return found


class Coloring(TopologyTask):
    """Neighbours take different colours, of χ. With several antennas the colours are time slots."""

    label: ClassVar[Label] = staticmethod(labels.coloring)


class LocalColoring(TopologyTask):
    """Neighbours take different colours, and no receiver sees more colours than there are dimensions."""

    label: ClassVar[Label] = staticmethod(labels.local_coloring)


class RankReduction(TopologyTask):
    """Each message takes a vector, which stands clear of all that its receiver hears."""

    label: ClassVar[Label] = staticmethod(labels.rank_reduction)


class Frontier(RankReduction):
    """This is rank reduction in fixed `dimensions`, with no label: the target may be out of reach.

    The networks grow denser after each success and sparser after each failure, so about half are solved.
    """

    networks: Wireless
    dimensions: Count

    _lead: int = 0  # Of the successes over the failures

    @model_validator(mode="after")
    def _draws_its_own(self) -> Self:
        if self.files or self.chromatic:
            raise ValueError("a frontier lesson takes neither 'files' nor 'chromatic'")
        return self

    def network(self, rng: Generator) -> Network:
        density = expit(logit(self.networks.density) + LOG_ODDS_STEP * self._lead)
        return self.networks.model_copy(update={"density": density}).draw(rng)

    def _asking(self, network: Network, rng: Generator) -> tuple[Instance, bool]:
        return Instance.rank_reduction(network, self.dimensions, self.antennas, self._version), True

    def report(self, finished: bool) -> None:
        self._lead += 1 if finished else -1


BUILT_IN: dict[str, type[TopologyTask]] = {
    "coloring": Coloring,
    "local_coloring": LocalColoring,
    "rank_reduction": RankReduction,
    "frontier": Frontier,
}
