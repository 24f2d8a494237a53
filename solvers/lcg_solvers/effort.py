"""How the work of each round is shared between the methods."""

from collections.abc import Callable
from typing import NamedTuple

from lcg_solvers.context import SLICE_WORK, Attempt, Context
from lcg_solvers.exact.subspace import COVERED_FIELDS
from lcg_solvers.search.binary import MOST_LAYER_DIMENSIONS, layer_dimensions
from lcg_solvers.state import Feature, Kind, SearchState, Target

DOUBLING_ROUNDS = 3  # Every method's work doubles in these rounds.
MOST_BINARY_MESSAGES = 200  # In a larger network, a scheme over GF(2) too seldom lifts to the integers everywhere.
GROWTH_BESIDE_BINARY = 1.6  # This is the subspace search's growth where the search over GF(2) outruns it.
MOST_EASY_NODES = (
    600  # Up to here, subspace search finds nearly all that local colouring and the models do, and sooner.
)
GROWTH_BESIDE_SUBSPACE = 1.3  # Their work then grows only by this factor.
FAVOURED_FACTOR = 7  # The target that is likeliest to close the gap then gets about half of all the work.
LARGE_NETWORK_FACTOR = 8  # Past MOST_EASY_NODES, the subspace search gets this many times its share.
MOST_TINY_ARCS = 1000  # A colouring model of this size is so small that its slices are as short as those of search.
MOST_TINY_NODES = 16  # The same holds for a local colouring model of this size.
MOST_PRICED_MESSAGES = 30  # Past this, the time to solve the programme for slots with antennas grows steeply.
LATE_GROWTH = 2.3  # The searches for a long code start low, so that a quick proof need not wait, and catch up.
MOST_HELD_SHARE = 0.8  # Where receivers hold more, the conflict graph is far smaller than the side information.


class Effort(NamedTuple):
    """A method has `slices` in round 0. Its total doubles in the first rounds, and then grows by `growth`."""

    slices: float
    growth: float = 2

    def due(self, round_: int) -> int:
        """Return the work that the method should have done by the end of this round."""
        factor = 2 ** min(round_, DOUBLING_ROUNDS) * self.growth ** max(0, round_ - DOUBLING_ROUNDS)
        return SLICE_WORK * int(self.slices * factor)


def steady(slices: float, growth: float = 2) -> Callable[[Context], Effort]:
    return lambda _: Effort(slices, growth)


def has_many_dimensions(state: SearchState) -> bool:
    """Say whether the receivers hear much, and the first scheme is too long for the search over GF(2) to beat."""
    coloring = state.found.get((Kind.ORTHOGONAL, 1))
    is_long = coloring is not None and coloring.dimensions - 1 > MOST_LAYER_DIMENSIONS
    return state.holds_little or (is_long and state.stated.held_share <= MOST_HELD_SHARE)


def rewiring(context: Context) -> Effort:
    """The smaller the colours, the less the other searches find. But a code of long cycles gains most by covering."""
    state = context.state
    if state.holds_little:
        return Effort(1)
    return Effort(24 * state.found[Kind.ORTHOGONAL, 1].dimensions / state.network.messages, LATE_GROWTH)


def time_sharing(context: Context) -> Effort:
    """With several antennas, the programme often has the best scheme of all on a small network."""
    if context.state.question.antennas == 1:
        return Effort(2, 1.6)
    return Effort(max(2, 50 * min(1, MOST_PRICED_MESSAGES / context.reduction.network.messages) ** 4))


def two_colors(attempt: Attempt) -> Effort:
    """The more the receivers hold, the larger the colours are."""
    return Effort(10 * attempt.state.stated.held_share**2, LATE_GROWTH)


def search(attempt: Attempt) -> Effort:
    kind, streams, dimensions = attempt.target
    slices = min(_slices(attempt), 1) if _is_tiny(attempt) else _slices(attempt)
    if kind != Kind.SUBSPACE:
        return Effort(slices, _growth_beside_subspace(attempt))
    if streams == 1 and attempt.nodes.messages > MOST_EASY_NODES:  # Each of its moves is dear, and it needs many.
        slices *= LARGE_NETWORK_FACTOR
    small = attempt.reduction.network.messages <= MOST_BINARY_MESSAGES
    return Effort(slices, GROWTH_BESIDE_BINARY if small and layer_dimensions(1, dimensions // streams) else 2)


def with_antennas(attempt: Attempt) -> Effort:
    """Time slots and the widest kind that is allowed find nearly all that the others do."""
    kind, streams, _ = attempt.target
    if streams > 1:
        return Effort(_slices(attempt), 2 if kind == attempt.state.question.kind else GROWTH_BESIDE_SUBSPACE)
    if kind in (Kind.ORTHOGONAL, attempt.state.question.kind):
        return Effort(FAVOURED_FACTOR * (1 + attempt.nodes.messages // MOST_EASY_NODES))
    return Effort(1 / 2, GROWTH_BESIDE_SUBSPACE)


def model(attempt: Attempt) -> Effort:
    """A slice of a solver takes several times as long as one of search, unless its model is tiny."""
    question = attempt.state.question
    if attempt.nodes.field in COVERED_FIELDS and attempt.target[:2] == (Kind.SUBSPACE, question.streams):
        return Effort(FAVOURED_FACTOR)  # Nothing else can prove a minrank that is above the bound.
    return Effort(min(_slices(attempt), 1) / (1 if _is_tiny(attempt) else 8), _growth_beside_subspace(attempt))


def binary(attempt: Attempt) -> Effort:
    """Favour the open target with the fewest streams. The others are long shots until it is settled."""

    def comes_first(other: Target) -> bool:
        return (
            other.kind == Kind.SUBSPACE and other.streams < attempt.target.streams and layer_dimensions(*other[1:]) > 0
        )

    return Effort(0.75 * (1 if any(map(comes_first, attempt.state.targets())) else FAVOURED_FACTOR))


def _slices(attempt: Attempt) -> float:
    """Return a target's slices in round 0. Scalar targets get most, and then one that would meet a Shannon bound."""
    state, (kind, streams, _) = attempt.state, attempt.target
    if streams == 1:
        return (4, 1, 2)[kind]
    favoured = streams in (state.question.streams, state.bound.dof.numerator)
    return (1 if favoured else (1 / 2 if streams == 2 else 1 / 8)) * (1 if kind == Kind.SUBSPACE else 0.5)


def _is_tiny(attempt: Attempt) -> bool:
    nodes = attempt.nodes
    return (len(nodes.arcs) <= MOST_TINY_ARCS, nodes.messages <= MOST_TINY_NODES, False)[attempt.target.kind]


def _growth_beside_subspace(attempt: Attempt) -> float:
    outrun = "search" in attempt.engines and Feature.COLORS not in attempt.state.question.features
    easy = attempt.target.kind != Kind.ORTHOGONAL and attempt.nodes.messages <= MOST_EASY_NODES
    return GROWTH_BESIDE_SUBSPACE if outrun and easy else 2
