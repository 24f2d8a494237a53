"""Find a fractional colouring, or a fractional local colouring, by column generation.

A colour is a set I of messages that can share a slot, and it is used for a share x_I of a stream. The programme is

    minimise β, where Σ {x_I : v in I} ≥ the weight of each message v, and Σ {x_I : w sees I} ≤ β for each receiver w.

In a local colouring, w sees the colours that hold w or a message that w hears. In a plain one it sees all of them,
which is time sharing. With b streams the shares become whole numbers of colours, and each colour gets its vector.

Any prices on the messages bound time sharing: its DoF is at most the dearest slot over the priced weights. The
programme's dual prices make that bound tight.
"""

from collections.abc import Callable, Generator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil, lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.highs import new_highs
from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.runtime.clock import Clock
from lcg_core.runtime.kernels import kernel
from lcg_solvers.context import MOST_DIMENSIONS, MOST_STREAMS, Context, Steps
from lcg_solvers.state import Kind, SearchState, Target
from lcg_solvers.structure.slots import Flags, Slot, dearest, filled

Floats = NDArray[np.float64]
Pricing = Callable[[Floats, Floats], Generator[int, None, list[Flags]]]  # From gains and costs to helpful colours

COLORS_PER_ROUND = 6  # Several new colours at once save solving the programme again for each.
MOVES_PER_MESSAGE = 60  # One annealing run is short, because most rounds need only some colour that helps.
LAST_ROUND_FACTOR = 10  # Before the programme is taken as solved, the runs are made this much longer.
ROUNDINGS = 4  # The least number of streams that could be enough nearly always is.
MOST_NODES = 200  # Rounding to whole colours is a branch and bound, which usually ends at its root if it succeeds.
TOLERANCE = 1e-6  # Dimensions. Smaller differences are the programme's rounding.
# These are the nominal costs of a move, of each entry of the programme when it is solved, and of one rounding.
WORK_PER_MOVE, WORK_PER_ENTRY, ROUNDING_WORK = 100, 200, 30_000_000
FILLINGS = 40  # With several antennas, so many slots are filled greedily in each round.
MOST_EXACT_MOVES = 300_000  # The exact search for a slot cannot be cut short, and this many take under 0.1 s.
PRICE_DENOMINATOR, MOST_PRICE = 10_000, 2**40  # Prices are read as such fractions, and scaled to whole numbers.


def fractional_coloring(context: Context) -> Steps:
    """Offer the best fractional colouring that turns up, and then the best local one."""
    state, reduction = context.state, context.reduction
    if (coloring := state.found.get((Kind.ORTHOGONAL, 1))) is None or coloring.colors is None:
        return
    # The programme has a row for each message, however many copies its weight has made.
    messages, owners = np.unique(state.owners[reduction.kept], return_inverse=True)
    network = reduction.network
    if state.stated.weights is not None:
        network = replace(state.stated.subnetwork(messages), weights=np.bincount(owners))
    slots = np.zeros((coloring.dimensions, network.messages), bool)
    slots[coloring.colors[reduction.kept, 0], owners] = True
    colors = list(slots)
    highs = yield from _solving(network, _seen_by_one(network), colors, partial(_new_slots, context, network))
    yield from _offering(context, network, highs, colors, local=False)
    if state.question.antennas == 1 and not state.optimal:
        seen_by = network.needs.touched
        highs = yield from _solving(network, seen_by, colors, partial(_annealed, network, seen_by, context.rng))
        yield from _offering(context, network, highs, colors, local=True)


def _offering(context: Context, network: Network, highs: Any, colors: list[Flags], local: bool) -> Steps:
    """Round the solved programme to whole colours, and offer those."""
    state, beta = context.state, highs.getInfo().objective_function_value
    for streams in _promising_streams(beta, state):
        target = Target(Kind.ONE_TO_ONE if local else Kind.ORTHOGONAL, streams, ceil(streams * beta - TOLERANCE))
        if not (state.beaten_by(target) or (not local and target.dof > (state.orthogonal or 0))):
            continue
        if (counts := _whole_counts(highs, demands := network.weight_of * streams, streams, context.clock)) is not None:
            owned = zip(np.repeat(colors, counts, axis=0).T, demands, strict=True)
            held = np.concatenate([np.flatnonzero(own)[:demand] for own, demand in owned]).reshape(-1, streams)
            if not local:
                context.offer_built(Scheme.orthogonal(held), Kind.ORTHOGONAL)
            if state.question.antennas == 1:
                context.offer_built(Scheme.aligned(context.reduction.network, held), Kind.ONE_TO_ONE)
        yield ROUNDING_WORK


def _seen_by_one(network: Network) -> Adjacency:
    """List receiver 0 for each message. If one receiver sees every colour, the colouring is a plain one."""
    return Adjacency(np.arange(network.messages + 1), np.zeros(network.messages, np.int64))


def _solving(network: Network, seen_by: Adjacency, colors: list[Flags], pricing: Pricing) -> Generator[int, None, Any]:
    """Add to `colors` for as long as a new one helps, and return the solved programme. Its column 0 is β."""
    size, highs = network.messages, new_highs(presolve="off", simplex_strategy=4)  # New columns suit the primal method.
    nothing, owners = np.empty(0, np.int32), np.repeat(np.arange(size), seen_by.degrees())
    rows_in_all = size + (needs := len(network.needs.wanted))
    least = np.append(network.weight_of, np.zeros(needs))
    highs.addRows(rows_in_all, least, np.full(rows_in_all, np.inf), 0, nothing, nothing, np.empty(0))
    highs.addCol(1, 0, np.inf, needs, np.arange(size, rows_in_all, dtype=np.int32), np.ones(needs))
    while new := colors[highs.getNumCol() - 1 :]:
        for color in new:
            rows = np.append(np.flatnonzero(color), size + np.unique(seen_by.members[color[owners]]))
            highs.addCol(0, 0, np.inf, len(rows), rows.astype(np.int32), np.where(rows < size, 1.0, -1.0))
        highs.run()
        yield WORK_PER_ENTRY * len(colors) * size
        gains, costs = np.split(np.array(highs.getSolution().row_dual), [size])
        colors.extend({color.tobytes(): color for color in (yield from pricing(gains, costs))}.values())
    return highs


def _annealed(
    network: Network, seen_by: Adjacency, rng: np.random.Generator, gains: Floats, costs: Floats
) -> Generator[int, None, list[Flags]]:
    for moves in (MOVES_PER_MESSAGE * len(gains), LAST_ROUND_FACTOR * MOVES_PER_MESSAGE * len(gains)):
        found = [best_color(network.neighbors, seen_by, gains, costs, moves, rng) for _ in range(COLORS_PER_ROUND)]
        yield COLORS_PER_ROUND * moves * WORK_PER_MOVE
        if helpful := [color for color, value in found if value > TOLERANCE]:
            return helpful
    return []


def _new_slots(context: Context, network: Network, gains: Floats, costs: Floats) -> Generator[int, None, list[Flags]]:
    """Look quickly for slots that are worth more than their time, and then exactly. If none is, that is a bound."""
    state, rng, slot = context.state, context.rng, Slot.empty(network, context.state.question.antennas)
    if slot.antennas == 1:
        helpful = yield from _annealed(network, _seen_by_one(network), rng, gains, costs)
    else:
        orders = np.argsort(-(gains + TOLERANCE) * rng.uniform(0.3, 1, (FILLINGS, len(gains))))
        found = sorted((filled(slot, order) for order in orders), key=gains.dot)[-COLORS_PER_ROUND:]
        helpful = [color for color in found if gains @ color > 1 + TOLERANCE]
        yield FILLINGS * len(gains) * WORK_PER_MOVE
    if helpful:
        return helpful
    fractions = [Fraction(max(gain, 0)).limit_denominator(PRICE_DENOMINATOR) for gain in gains.tolist()]
    unit = min(lcm(*(fraction.denominator for fraction in fractions)), MOST_PRICE)
    prices = np.array([round(fraction * unit) for fraction in fractions])
    order = np.argsort(-prices, kind="stable")
    color, ended = dearest(slot, order[: np.count_nonzero(prices)], prices, unit, MOST_EXACT_MOVES)
    if ended and not color.any():
        state.orthogonal_bound = min(state.orthogonal_bound, Fraction(unit, int(prices @ network.weight_of)))
    yield min(MOST_EXACT_MOVES, 2 ** int(np.count_nonzero(prices))) * WORK_PER_MOVE
    if gains @ color <= 1 + TOLERANCE:
        return []
    return [filled(slot, order[np.argsort(~color[order], kind="stable")])]


def _promising_streams(beta: float, state: SearchState) -> list[int]:
    """Return the least b for which b·β is whole, or else the one that loses least. Each divides any b asked for."""
    if asked := state.question.streams:
        allowed = [b for b in range(1, asked + 1) if asked % b == 0]
    else:
        allowed = [b for b in range(1, MOST_STREAMS + 1) if b == 1 or b * beta <= MOST_DIMENSIONS]
    whole = [b for b in allowed if abs(b * beta - round(b * beta)) < TOLERANCE]
    return whole[:ROUNDINGS] or [min(allowed, key=lambda b: ceil(b * beta) / b)]


def _whole_counts(highs: Any, demands: Ints, streams: int, clock: Clock) -> Ints | None:
    """Return how often to use each colour so that each message has its demand, or None if no way is found in time."""
    counts = streams * np.array(highs.getSolution().col_value[1:])
    if not np.allclose(counts, counts.round(), rtol=0, atol=TOLERANCE):
        whole, columns = new_highs(mip_max_nodes=MOST_NODES, time_limit=clock.remaining), np.arange(len(counts) + 1)
        whole.passModel(highs.getLp())
        whole.changeColsIntegrality(len(columns), columns.astype(np.int32), np.ones(len(columns), np.uint8))
        rows = np.arange(len(demands), dtype=np.int32)
        whole.changeRowsBounds(len(rows), rows, 1.0 * demands, np.full(len(rows), np.inf))
        whole.run()
        if not whole.getSolution().value_valid:
            return None
        counts = np.array(whole.getSolution().col_value[1:])
    return counts.round().astype(np.int64)


@kernel(nogil=True)
def best_color(
    conflicts: Adjacency, seen_by: Adjacency, gains: Floats, costs: Floats, moves: int, rng: np.random.Generator
) -> tuple[Flags, float]:
    """Anneal a colour to maximise the `gains` of its messages less the `costs` of the receivers that see it.

    Return the best colour met that is not empty, and its value. A move drops a message, or adds one in place of those
    that conflict with it.
    """
    size, value, highest = len(gains), 0.0, -np.inf
    color, best = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    seen, flipped, members, hottest = np.zeros(len(costs), np.int64), np.empty(size, np.int64), 0, gains.max() / 3
    for move in range(moves):
        v, count, before = int(rng.random() * size), 1, value
        flipped[0] = v
        for link in range(conflicts.start[v], conflicts.start[v + 1]):
            if color[conflicts.members[link]]:
                flipped[count], count = conflicts.members[link], count + 1
        for undoing in (False, True):
            for i in range(count):
                u = flipped[i]
                color[u], sign = not color[u], 1 - 2 * color[u]
                value, members = value + sign * gains[u], members + sign
                for link in range(seen_by.start[u], seen_by.start[u + 1]):
                    w = seen_by.members[link]
                    value -= costs[w] * (min(1, seen[w] + sign) - min(1, seen[w]))
                    seen[w] += sign
            allowed = hottest * (1 - move / moves) * rng.standard_exponential()
            if undoing or move == 0 or (members and before - value <= allowed):
                break
        if value > highest:
            highest, best = value, color.copy()
    return best, highest
