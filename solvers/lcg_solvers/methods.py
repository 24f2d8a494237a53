"""This is the table of methods. A row says what its method supports, and how much of the work it gets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from lcg_solvers import effort
from lcg_solvers.bounds.tightening import longer_acyclic, proving
from lcg_solvers.constructions.alignment import along_alignment_sets
from lcg_solvers.constructions.coded_slots import coded_slots
from lcg_solvers.constructions.cyclic import cyclic_schemes
from lcg_solvers.constructions.fractional import fractional_coloring
from lcg_solvers.constructions.parts import composing, taking_turns
from lcg_solvers.context import Steps
from lcg_solvers.effort import Effort, steady
from lcg_solvers.exact import attempts as model
from lcg_solvers.search import attempts as search
from lcg_solvers.search.attempts import restarting
from lcg_solvers.search.long_codes import annealing_chains, covering, random_codes, rewiring
from lcg_solvers.state import Feature, Kind, SearchState


@dataclass(frozen=True)
class Method:
    """A method that aims at a `Kind` is given an `Attempt` on each target of that kind. The others get a `Context`.

    It runs only if its `engine` takes part, if it `supports` every feature of the question, if the question has those
    that it `needs`, and if the reduced network has no more than `most_messages`, whatever their weights. Some
    are only for a code of `many_dimensions`.
    """

    steps: Callable[[Any], Steps]
    aim: Kind | Literal["schemes", "bounds"]
    engine: Literal["search", "exact", "any"]
    supports: Feature
    effort: Callable[[Any], Effort]
    needs: Feature = Feature.NONE
    most_messages: float = float("inf")
    many_dimensions: bool = False

    def takes(self, state: SearchState, messages: int) -> bool:
        fits = state.features in self.supports and self.needs in state.features and messages <= self.most_messages
        return fits and (not self.many_dimensions or effort.has_many_dimensions(state))


OPTIONS, STREAMS, ANTENNAS = Feature.OPTIONS, Feature.SEVERAL_STREAMS, Feature.ANTENNAS
GROUPCAST, WEIGHTS, FIELD = Feature.GROUPCAST, Feature.WEIGHTS, Feature.FIELD
NETWORKS = GROUPCAST | WEIGHTS | FIELD
ONE_ANTENNA = OPTIONS | NETWORKS
VECTORS = (ONE_ANTENNA | Feature.LITTLE_HELD) & ~Feature.COLORS

METHODS = [
    Method(restarting(search.tabu, 16), Kind.ORTHOGONAL, "search", ONE_ANTENNA, effort.search),
    Method(restarting(search.local, 2), Kind.ONE_TO_ONE, "search", ONE_ANTENNA, effort.search),
    Method(search.two_colors_each, Kind.ONE_TO_ONE, "search", ONE_ANTENNA, effort.two_colors, many_dimensions=True),
    Method(restarting(search.subspace, 6), Kind.SUBSPACE, "search", ONE_ANTENNA, effort.search),
    *(
        Method(restarting(search.with_antennas, 8), kind, "search", ~FIELD, effort.with_antennas, needs=ANTENNAS)
        for kind in Kind
    ),
    Method(
        search.binary, Kind.SUBSPACE, "search", ONE_ANTENNA, effort.binary, most_messages=effort.MOST_BINARY_MESSAGES
    ),
    Method(model.coloring, Kind.ORTHOGONAL, "exact", ONE_ANTENNA, effort.model),
    Method(model.local_coloring, Kind.ONE_TO_ONE, "exact", ONE_ANTENNA, effort.model),
    Method(model.subspace, Kind.SUBSPACE, "exact", ONE_ANTENNA, effort.model),
    Method(model.subspace_from_the_bound, "schemes", "exact", ONE_ANTENNA & ~Feature.COLORS, steady(4), needs=FIELD),
    # Past their sizes these take too long in one step, or their schemes need too many streams.
    Method(cyclic_schemes, "schemes", "search", STREAMS | Feature.COLORS | FIELD, steady(2), most_messages=120),
    TIME_SHARING := Method(
        fractional_coloring, "schemes", "search", ~Feature.ONE_STREAM, effort.time_sharing, most_messages=120
    ),
    Method(along_alignment_sets, "schemes", "search", STREAMS | FIELD, steady(2), most_messages=1000),
    Method(taking_turns, "schemes", "search", NETWORKS | Feature.LITTLE_HELD, steady(2), most_messages=500),
    Method(composing, "schemes", "search", FIELD, steady(2), most_messages=150),
    Method(coded_slots, "schemes", "search", VECTORS, steady(2), needs=GROUPCAST),
    Method(covering, "schemes", "search", VECTORS, steady(4), many_dimensions=True),
    Method(random_codes, "schemes", "search", VECTORS, steady(1000), many_dimensions=True),
    Method(rewiring, "schemes", "search", VECTORS, effort.rewiring, many_dimensions=True),
    Method(annealing_chains, "bounds", "any", VECTORS | Feature.COLORS, steady(4), many_dimensions=True),
    Method(longer_acyclic, "bounds", "any", ONE_ANTENNA | ANTENNAS, steady(1 / 4)),
    # Most proofs come early, and most late gains are schemes. Past its size, a core takes too long to find.
    Method(proving, "bounds", "exact", ONE_ANTENNA & ~Feature.ONE_COLOR, steady(2, 1.85), most_messages=1000),
]
