"""These methods shorten a code of many dimensions, and lengthen the chain that bounds it."""

import math
from itertools import count, takewhile

import numpy as np

from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Network
from lcg_core.verifiers.scheme import decoding_fault
from lcg_solvers.context import SLICE_WORK, Context, Steps
from lcg_solvers.side_information.blocks import Block, ends_of, joined, scheme_of, split
from lcg_solvers.side_information.chain import annealed_chain
from lcg_solvers.side_information.cover import Cover
from lcg_solvers.side_information.rewiring import Rewiring
from lcg_solvers.state import Kind, SearchState, Target
from lcg_solvers.structure.cliques import Found

# A method ends after so much work without progress, for each pair of messages or, in rewiring, each triple.
CHAIN_PATIENCE, COVER_PATIENCE, REWIRING_PATIENCE = 100_000, 30_000, 30_000
COVER_SECONDS_PER_HELD = 2.5e-7  # The first cover cannot be cut short.
WORK_PER_ENTRY = 20  # Offering a scheme takes a fraction of this, so no method offers more often.
MOST_REWIRED_MESSAGES = 128  # At a time. A move takes time in proportion to their square.
REPAIR_WORK_PER_MESSAGE = 150_000  # That is over a thousand moves, after which a fresh start does better.
SHAKEN_SHARE = 0.1  # These edges get random ends before each try, so that no two tries start alike.
BEHIND_FACTOR = 8  # While other vectors do better than differences, rewiring pays this much more for its turns.
WORK_PER_BLOCK = 5000  # This is the nominal cost of choosing, joining and splitting one.
DRAWS_PER_SIZE, MOST_FAILURES = 300, 8  # Where more needs are expected to fail, so many random codes hold no good one.
RATIONAL_ENTRIES = 2**20  # Over the rationals, a random code has entries below this.


def annealing_chains(context: Context) -> Steps:
    """Anneal again and again, each time for twice as long."""
    state, network, idle = context.state, context.state.stated, 0
    for stages in (2**run for run in count(2)):
        if state.acyclic.largest or idle > CHAIN_PATIENCE * network.messages**2:
            return
        chain, idle = (yield from annealed_chain(network, context.rng, stages, SLICE_WORK)), idle + stages * SLICE_WORK
        if network.weight(chain) > len(state.acyclic.messages):
            state.take_acyclic(Found(chain, largest=False))
            idle = 0


def covering(context: Context) -> Steps:
    """Cover the messages by cliques and cycles."""
    network = context.reduction.network
    if not context.clock.affords(COVER_SECONDS_PER_HELD * network.held_share * network.messages**2):
        return
    cover, progress = Cover(network, context.rng), _Progress(context)
    while progress.idle < COVER_PATIENCE * network.messages**2 and _is_worth_shortening(context.state):
        cover.run(SLICE_WORK)
        if progress.is_due(network.messages - cover.saved, SLICE_WORK):
            progress.offer(cover.block())
        yield SLICE_WORK


def rewiring(context: Context) -> Steps:
    """Take the best code of differences that any method has, and try to save a dimension in a few blocks at a time."""
    state, network, rng, progress = context.state, context.reduction.network, context.rng, _Progress(context)
    blocks, seen, dimensions = list[Block](), set[Scheme](), state.network.messages
    while progress.idle < REWIRING_PATIENCE * network.messages**3 and _is_worth_shortening(state):
        for (_, streams), scheme in state.found.items():
            is_new = streams == 1 and scheme not in seen and scheme.dimensions <= dimensions
            if is_new and (ends := ends_of(scheme.precoders[context.reduction.kept, 0], network.field)) is not None:
                blocks, dimensions = split(np.arange(network.messages), ends), scheme.dimensions
        blocks = [blocks[i] for i in rng.permutation(len(blocks))]
        sizes = np.cumsum([len(block.messages) for block in blocks])
        work = WORK_PER_BLOCK * len(blocks)
        if chosen := int(sizes.searchsorted(MOST_REWIRED_MESSAGES, "right")):
            blocks[:chosen], spent = _rewired(network, joined(blocks[:chosen], rng), rng)
            work += spent
        if progress.is_due(dimensions := sum(block.dimensions for block in blocks), work):
            progress.offer(joined(blocks, rng))
        seen = set(state.found.values())
        yield work * (BEHIND_FACTOR if dimensions > _least_dimensions(state) else 1)


def _rewired(network: Network, block: Block, rng: np.random.Generator) -> tuple[list[Block], int]:
    """Return blocks for the same messages, in as many dimensions or fewer, and the work."""
    messages, ends, dimensions = block
    search, work = Rewiring(network.subnetwork(messages), rng), REPAIR_WORK_PER_MESSAGE * len(messages)
    shaken = np.where(rng.random((len(ends), 1)) < SHAKEN_SHARE, rng.integers(dimensions + 1, size=ends.shape), ends)
    if (repaired := search.repaired(shaken, work // 4)) is not None:
        ends = repaired
    if ends.max() > 1 and (repaired := search.repaired(search.merged(ends), work)) is not None:
        ends = repaired
    return split(messages, ends), search.work + WORK_PER_BLOCK * len(messages) + 10 * len(network.links)


def random_codes(context: Context) -> Steps:
    """Draw codes of unit vectors and random ones, from the size at which about one need is expected to fail."""
    state, network, rng = context.state, context.reduction.network, context.rng
    heard = network.messages - 1 - network.held.degrees() if network.holding else network.needs.heard.degrees()
    order, most, hardest_first = network.field or RATIONAL_ENTRIES, int(heard.max()), np.argsort(-heard, kind="stable")
    failures = np.sum(float(order) ** (heard - most))  # Expected with `most` dimensions. Each further one divides them.
    dimensions, least = (most + max(1, math.ceil(math.log(failures / few, order))) for few in (1, MOST_FAILURES))
    draws = DRAWS_PER_SIZE
    while draws and _is_worth_shortening(state):
        dimensions = min(dimensions, _least_dimensions(state) - 1)
        if dimensions < least or not state.beaten_by(Target(Kind.SUBSPACE, 1, dimensions)):
            return
        vectors = np.eye(network.messages, dimensions, dtype=np.int64)
        vectors[dimensions:] = rng.integers(order, size=(network.messages - dimensions, dimensions))
        scheme, left = Scheme(rng.permutation(vectors)[:, None]), iter(hardest_first)
        fault = decoding_fault(network, scheme.precoders, takewhile(lambda _: context.clock.remaining, left))
        if fault is None and context.clock.remaining:
            context.offer_built(scheme, Kind.SUBSPACE, in_field=True)
        draws = DRAWS_PER_SIZE if fault is None else draws - 1
        yield (len(heard) - len(list(left))) * (30_000 + 10 * dimensions) + 20 * vectors.size


class _Progress:
    """This follows one method's code. It has been `idle` for so much work."""

    def __init__(self, context: Context) -> None:
        self._context, self._size = context, context.reduction.network.messages
        self.idle, self._dimensions, self._wait = 0, self._size + 1, 0

    def is_due(self, dimensions: int, work: int) -> bool:
        """Count a step, and say whether to offer the code now. A large one takes too long to offer at each gain."""
        state, is_shorter = self._context.state, dimensions < self._dimensions
        self.idle, self._wait = 0 if is_shorter else self.idle + work, self._wait - work
        if not is_shorter or self._wait > 0:
            return False
        self._dimensions = dimensions
        return dimensions < _least_dimensions(state) or state.beaten_by(Target(Kind.SUBSPACE, 1, dimensions))

    def offer(self, code: Block) -> None:
        scheme = scheme_of(code, self._context.state.network.field)
        self._wait = WORK_PER_ENTRY * scheme.precoders.size
        self._context.offer_built(scheme, Kind.SUBSPACE if scheme.colors is None else Kind.ORTHOGONAL, in_field=True)


def _least_dimensions(state: SearchState) -> int:
    return min(scheme.dimensions for (_, streams), scheme in state.found.items() if streams == 1)


def _is_worth_shortening(state: SearchState) -> bool:
    """Say whether the bound leaves room for a shorter code of one stream, and no limit on the dimensions is met."""
    return (_least_dimensions(state) - 1) * state.bound.dof >= 1 and not state.meets_its_limit
