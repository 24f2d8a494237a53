"""These methods attempt one target. Each yields after every slice of work, and ends when it has no more to try."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from lcg_core.mds import mds_vectors
from lcg_core.network import Ints, Network
from lcg_core.scheme import Scheme
from lcg_solvers.exact.coloring import coloring_formula, local_coloring_formula
from lcg_solvers.exact.formula import SolverName, Verdict, deciding
from lcg_solvers.exact.subspace import subspace_formula
from lcg_solvers.reduction import Reduction
from lcg_solvers.search import SLICE_WORK
from lcg_solvers.search.binary import BinarySearch
from lcg_solvers.search.layers import stacking
from lcg_solvers.search.lifting import lifted
from lcg_solvers.search.local import LocalSearch
from lcg_solvers.search.subspace import SubspaceSearch, colored_start
from lcg_solvers.search.tabu import TabuSearch
from lcg_solvers.search.ternary import MOST_DIMENSIONS, TernarySearch
from lcg_solvers.state import MOST_STREAMS, Kind, SearchState, Target

Steps = Iterator[Ints | Verdict]

WORK_PER_CUBED_NODE = 50_000  # A target is then given up, so that a small network that stays open ends early.
SLICE_WORK_PER_NODE = 25_000  # A small network takes smaller slices, so that no method waits long for its turn.
FIRST_RUN_SLICES = (16, 2, 6)  # By kind, for each 300 arcs. A search then restarts, in case its start was poor.
FIRST_BINARY_SLICES = 15  # For each stream. The time to succeed varies widely with the start, so restarts come early.
BINARY_PATIENCE_FACTOR = 3  # The search over GF(2) is the likeliest to succeed late, so it is given up last.
MOST_CLAUSES = 1_500_000  # Past this, one slice of the solver can outlast a time limit.
MOST_LAYERED_MESSAGES = 1000  # In a larger network too many receivers fail for layers to keep them apart.
IDLE_TRIES_PER_MESSAGE = 60  # For up to 50 messages. Layering then ends, so that a stack that is stuck costs no more.
MOST_PROVING_COLORS = 40  # A colour for each node proves that no palette helps, but the model grows with the palette.


@dataclass(eq=False)
class Attempt:
    """An attempt pursues one target on the reduced network. Its assignments are for the split network, `nodes`."""

    state: SearchState
    reduction: Reduction
    target: Target
    rng: np.random.Generator

    @cached_property
    def nodes(self) -> Network:
        return self.reduction.network.split(self.target.streams)

    @property
    def slice(self) -> int:
        """Return the work that a search does before it gives way to the next method."""
        return min(SLICE_WORK, SLICE_WORK_PER_NODE * self.nodes.messages)

    @property
    def patience(self) -> int:
        """Return the work after which a search gives the target up."""
        return WORK_PER_CUBED_NODE * max(self.nodes.messages, 8) ** 3

    def as_nodes(self, messages: list[int]) -> list[int]:
        streams = self.target.streams
        return [v * streams + k for v in self.reduction.among_kept(messages) for k in range(streams)]

    def start(self, kind: Kind) -> Scheme | None:
        """Return the best scheme so far of at most `kind`, restated for the kept messages and the target's streams."""
        streams = self.target.streams
        known = [s for (k, b), s in self.state.found.items() if k <= kind and streams % b == 0]
        if not known:
            return None
        best, kept = max(known, key=lambda scheme: scheme.dof), self.reduction.kept
        part = Scheme(best.precoders[kept], None if best.colors is None else best.colors[kept])
        return part.repeated(streams // best.streams) if streams > best.streams else part


def searching(attempt: Attempt) -> Steps:
    """Run local search, with restarts that grow longer and vary their start."""
    antennas = attempt.state.question.antennas
    begin = (_tabu, _local, _subspace)[attempt.target.kind] if antennas == 1 else _with_antennas
    work, left = attempt.slice, attempt.patience
    slices = FIRST_RUN_SLICES[attempt.target.kind if antennas == 1 else Kind.ONE_TO_ONE]
    first_run = (1 + len(attempt.nodes.arcs) // 300) * slices * SLICE_WORK // work
    for restart in count():
        search = begin(attempt, restart)
        for _ in range(int(first_run * 1.5**restart)):
            found = search.run(work)
            yield Verdict.UNDECIDED if found is None else found
            if (left := left - work) <= 0:
                return


def searching_binary(attempt: Attempt) -> Steps:
    """Search over GF(2), and lift what is found to the integers. Where that fails, search on from nearby."""
    (_, streams, dimensions), left = attempt.target, BINARY_PATIENCE_FACTOR * attempt.patience
    for restart in count():
        search = BinarySearch(attempt.reduction.network, streams, dimensions, attempt.rng)
        for _ in range(int(FIRST_BINARY_SLICES * streams * 1.3**restart)):
            if (binary := search.run(attempt.slice)) is not None:
                vectors, failing = lifted(attempt.nodes, binary)
                if not len(failing):
                    yield vectors
                search.disturb(failing)
            yield Verdict.UNDECIDED
            if (left := left - attempt.slice) <= 0:
                return


def layering(state: SearchState, reduction: Reduction, rng: np.random.Generator) -> Iterator[None]:
    """Offer ever more streams, each time a little nearer to the next scalar DoF."""
    asked, network = state.question.streams, reduction.network
    while network.messages <= MOST_LAYERED_MESSAGES and 0 < (dimensions := state.next_scalar) <= MOST_DIMENSIONS:
        stacks, idle = stacking(network, dimensions, rng), 0
        lowest, highest = (Target(Kind.SUBSPACE, b, b * dimensions + 1) for b in (2, asked or MOST_STREAMS))
        while state.next_scalar == dimensions:
            hopeful = lowest.dof <= state.bound.dof and state.beaten_by(highest)
            if not hopeful or (idle := idle + 1) > IDLE_TRIES_PER_MESSAGE * min(network.messages, 50):
                return
            if (precoders := next(stacks, None)) is not None:
                streams, idle = precoders.shape[1], 0
                if (asked or streams) % streams == 0:
                    state.offer(Scheme(reduction.lift(precoders, 1)), Kind.SUBSPACE, "search")
            yield


def modelling(attempt: Attempt, solver: SolverName) -> Steps:
    """Run the exact models. IMPOSSIBLE comes out only where it is proved for the question, whatever the palette."""
    state, (kind, streams, dimensions) = attempt.state, attempt.target
    network = attempt.reduction.network
    size = (len(network.arcs) + network.messages) * streams**2
    if kind == Kind.ORTHOGONAL:
        if size * dimensions <= MOST_CLAUSES:
            yield from deciding(coloring_formula(network, dimensions, attempt.as_nodes(state.clique)), solver)
    elif kind == Kind.SUBSPACE:
        if size * dimensions * (1.5 * dimensions + 10) <= MOST_CLAUSES:
            formula = subspace_formula(attempt.nodes, dimensions, attempt.as_nodes(state.acyclic.messages))
            yield from _unproved(deciding(formula, solver))
    else:
        every = min(network.messages * streams, state.palette(streams) or network.messages * streams)
        usual = min(every, _palette(attempt) + 2 * streams)
        for colors in sorted({usual, every if every <= MOST_PROVING_COLORS else usual}):
            if 2 * colors * (size + network.messages * streams * dimensions) <= MOST_CLAUSES:
                formula = local_coloring_formula(attempt.nodes, colors, dimensions, attempt.as_nodes(state.clique))
                steps = deciding(formula, solver)
                yield from steps if colors == every else _unproved(steps)


def _unproved(steps: Steps) -> Steps:
    return (Verdict.UNDECIDED if step is Verdict.IMPOSSIBLE else step for step in steps)


def _palette(attempt: Attempt) -> int:
    """Return as many colours as the best colouring so far would take."""
    coloring = attempt.state.found.get((Kind.ORTHOGONAL, 1))
    colors = coloring.dimensions if coloring else len(attempt.state.clique)
    return max(colors * attempt.target.streams, attempt.target.dimensions + 1)


def _by_popularity(scheme: Scheme | None) -> Ints | None:
    """Return a scheme's colours, renumbered so that a smaller palette cuts off the rarest colours."""
    if scheme is None or scheme.colors is None:
        return None
    return np.argsort(-np.bincount(scheme.colors.ravel()), kind="stable").argsort()[scheme.colors.ravel()]


def _tabu(attempt: Attempt, restart: int) -> TabuSearch:
    colors, rng = attempt.target.dimensions, attempt.rng
    start = (
        rng.integers(colors, size=attempt.nodes.messages) if restart else _by_popularity(attempt.start(Kind.ORTHOGONAL))
    )
    return TabuSearch(attempt.nodes, colors, rng, start)


def _local(attempt: Attempt, restart: int) -> LocalSearch | TabuSearch:
    _, streams, dimensions = attempt.target
    start, usual = attempt.start(Kind.ONE_TO_ONE), _palette(attempt)
    if restart % 3 == 1 and streams * len(attempt.state.clique) <= dimensions:
        return TabuSearch(attempt.nodes, dimensions, attempt.rng, _by_popularity(start))  # A fractional colouring
    colors = (usual + streams, usual, 2 * usual)[restart % 3]
    colors = min(colors, attempt.state.palette(streams) or colors)
    return LocalSearch(attempt.nodes, colors, dimensions, attempt.rng, None if restart % 2 else _by_popularity(start))


def _subspace(attempt: Attempt, restart: int) -> SubspaceSearch | TernarySearch:
    """Start from a colouring with few clashes, or from the best scheme without its least used axes."""
    nodes, dimensions, best, rng = attempt.nodes, attempt.target.dimensions, attempt.start(Kind.SUBSPACE), attempt.rng
    if restart % 2 == (attempt.target.streams > 1) or best is None or best.dimensions < dimensions:
        start = colored_start(nodes, dimensions, rng)
    else:
        vectors = best.precoders.reshape(nodes.messages, -1)
        use = np.count_nonzero(vectors, axis=0) * rng.uniform(1, 1 + restart / 4, best.dimensions)
        start = vectors[:, np.argsort(-use)[:dimensions]]
    if dimensions > MOST_DIMENSIONS or restart % 4 == 2:
        return SubspaceSearch(nodes, dimensions, rng, start)
    return TernarySearch(nodes, start, rng)


def _with_antennas(attempt: Attempt, restart: int) -> SubspaceSearch:
    """Begin a search for several antennas. These tell equal vectors apart, so colours too are searched as vectors."""
    state, (kind, streams, dimensions) = attempt.state, attempt.target
    colors = dimensions if kind == Kind.ORTHOGONAL else dimensions + (1 + restart % 4) * streams
    offered = None if kind == Kind.SUBSPACE else mds_vectors(min(colors, state.palette(streams) or colors), dimensions)
    units = np.eye(dimensions, dtype=np.int64)[: None if offered is None else len(offered)]
    start = units[attempt.rng.integers(len(units), size=attempt.nodes.messages)]
    return SubspaceSearch(attempt.nodes, dimensions, attempt.rng, start, state.question.antennas, offered)
