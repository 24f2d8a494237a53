"""What would happen if one message alone took a candidate: the facts behind the network's inputs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.lanes import LANES, whole_lanes
from lcg_core.problem.network import HEARD_BY, HEARS
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import BLAME_UNIT, DEFER, Batch, next_sibling
from lcg_envs.instance import Constraint
from lcg_envs.spans import Spans, has_cells

WEIGHT_PER_BLAME = 0.4  # As in local search, a message that is hard to place comes to outweigh its neighbours.
MOST_COST = 1e6  # The least cost of a message that has no other candidate

CELL = np.dtype(
    [
        ("holders", np.int32),  # Neighbours that hold this candidate
        ("harm", np.int32),  # Edges and receivers that it would break
        ("cost", np.float32),  # The same, each with the weight of its message
        ("fills", np.int32),  # Receivers that it would leave with no dimension
        ("adds", np.int32),  # Receivers at which it would take a new dimension
        ("tightens", np.int32),  # Of those, where it would take the last spare one from deferred messages
        ("pressure", np.float32),  # Summed over those: deferred messages for each spare dimension
        ("assigned_at_broken", np.int32),  # Assigned messages at the receivers that it would break
        ("free_share_lost", np.float32),  # Summed over other deferred messages: the share of free candidates lost
        ("left_without_free", np.float32),  # Those that would have none left
    ]
)

MESSAGE = np.dtype(
    [
        ("free", np.int32),  # Candidates that do no harm, other than the one held
        ("least_harm", np.int32),
        ("least_cost", np.float32),
        ("heard", np.int32),
        ("hearers", np.int32),
        ("waiting", np.int32),  # Deferred messages that it hears
        ("rivals", np.int32),  # Deferred neighbours
    ]
)


class Effects(NamedTuple):
    cells: NDArray[Any]
    messages: NDArray[Any]


@kernel
def effects(batch: Batch, found: Spans) -> Effects:
    """Work out the effects of every cell. Those of an assigned message tell what evicting it would cost."""
    result = Effects(np.zeros(found.first_cell[-1], CELL), np.zeros(len(batch.messages), MESSAGE))
    for e, episode in enumerate(batch.episodes):
        if not episode.running:
            continue
        _count_neighbors(batch, e, found, result)
        if episode.constraint != Constraint.COLORING:
            _weigh_receivers(batch, e, found, result)
        if episode.nodes > episode.messages:
            _share_with_listeners(batch, e, found, result)
        for v in range(batch.first[e], batch.first[e + 1]):
            first, held = np.uint64(found.first_cell[v]), np.uint64(batch.messages[v].choice)
            free, least_harm, least_cost = 0, np.int32(episode.messages), np.float32(MOST_COST)
            for c in range(np.uint64(found.first_cell[v + 1]) - first):
                if c + np.uint64(1) != held:
                    cell = result.cells[first + c]
                    free += cell.harm == 0
                    least_harm, least_cost = min(least_harm, cell.harm), min(least_cost, cell.cost)
            message = result.messages[v]
            message.free, message.least_harm, message.least_cost = free, least_harm, least_cost
    return result


@kernel
def _count_neighbors(batch: Batch, e: int, found: Spans, result: Effects) -> None:
    clashes = batch.episodes[e].constraint != Constraint.RANK_REDUCTION
    for v in range(batch.first[e], batch.first[e + 1]):
        if not has_cells(found, v):
            continue
        message = result.messages[v]
        for link in range(batch.start[v], batch.start[v + 1]):
            choice, hears = batch.messages[batch.neighbor[link]].choice, batch.direction[link] & HEARS > 0
            message.heard += hears
            message.hearers += batch.direction[link] & HEARD_BY > 0
            if choice == DEFER:
                message.rivals += 1
                message.waiting += hears
            else:
                cell = result.cells[found.first_cell[v] + choice - 1]
                cell.holders += 1
                cell.harm += clashes
                cell.cost += clashes * weight_of(batch.messages[batch.neighbor[link]])


@kernel
def _weigh_receivers(batch: Batch, e: int, found: Spans, result: Effects) -> None:
    """Add what each choice would do at its own receiver, and at those that hear it."""
    episode, (rank, first_cell, heard, closed, _), (cells, messages) = batch.episodes[e], found, result
    vectors, candidates, zero = (
        episode.constraint == Constraint.RANK_REDUCTION,
        np.uint64(episode.candidates),
        first_cell[batch.first[e]],
    )
    broken = np.zeros(first_cell[batch.first[e + 1]] - zero + LANES, np.float32)  # Whether a cell breaks its receiver
    for w in range(batch.first[e], batch.first[e + 1]):
        spare = episode.dimensions - 1 - rank[w]
        for cell in range(np.uint64(first_cell[w]), np.uint64(first_cell[w + 1])):
            broken[cell - np.uint64(zero)] = breaks_receiver(heard[cell], closed[cell], spare, vectors)
    harm, cost = np.empty((2, whole_lanes(episode.candidates)), np.float32)
    for v in range(batch.first[e], batch.first[e + 1]):
        own, deferred = np.uint64(first_cell[v]), batch.messages[v].choice == DEFER
        if not (first_cell[v + 1] > first_cell[v] and (deferred or messages[v].rivals or batch.messages[v].sibling)):
            continue  # Nothing reads the effects of a message that is far from the deferred ones.
        assigned, weight = messages[v].heard - messages[v].waiting + (not deferred), weight_of(batch.messages[v])
        for c in range(candidates):
            breaks = (rank[v] >= episode.dimensions) | (vectors & heard[own + c])
            harm[c], cost[c] = breaks, breaks * weight
            cells[own + c].assigned_at_broken = breaks * assigned
        for link in range(batch.start[v], batch.start[v + 1]):
            w = batch.neighbor[link]
            if not (batch.direction[link] & HEARD_BY and first_cell[w + 1] > first_cell[w]):
                continue
            theirs, weight = np.uint64(first_cell[w] - zero), weight_of(batch.messages[w])
            for c in range(np.uint64(len(harm))):
                harm[c] += broken[theirs + c]
                cost[c] += broken[theirs + c] * weight
            if not deferred:  # Of an assigned message's cells, only those two are ever read.
                continue
            spare, others, first = episode.dimensions - 1 - rank[w], messages[w].waiting - 1, np.uint64(first_cell[w])
            assigned = messages[w].heard - messages[w].waiting + (batch.messages[w].choice != DEFER)
            pressure = np.float32(max(0, others + 1 - spare) / (max(spare, 0) + 1))
            for c in range(candidates):
                cell, adds = cells[own + c], not heard[first + c]
                cell.assigned_at_broken += np.int32(broken[theirs + c]) * assigned
                cell.fills += adds & (spare <= 0) & (not closed[first + c])
                cell.adds += adds
                cell.tightens += adds & (spare == 1) & (others > 0)
                cell.pressure += np.float32(adds) * pressure
        for c in range(candidates):
            cells[own + c].harm += np.int32(harm[c])
            cells[own + c].cost += cost[c]


@kernel
def _share_with_listeners(batch: Batch, e: int, found: Spans, result: Effects) -> None:
    """Add what a choice would do at a message's other receivers to its own cells. Then give its listeners the same."""
    for v in range(batch.first[e], batch.first[e] + batch.episodes[e].messages):
        for giving_back in (False, True):
            node = next_sibling(batch, v, v) if has_cells(found, v) else -1
            while node >= 0:
                result.messages[v].rivals += result.messages[node].rivals * (not giving_back)
                for c in range(batch.episodes[e].candidates):
                    own, other = result.cells[found.first_cell[v] + c], result.cells[found.first_cell[node] + c]
                    if giving_back:
                        other.harm, other.cost = own.harm, own.cost
                    else:
                        own.harm, own.cost, own.holders = (
                            own.harm + other.harm,
                            own.cost + other.cost,
                            own.holders + other.holders,
                        )
                        own.assigned_at_broken += other.assigned_at_broken
                node = next_sibling(batch, node, v)


@kernel
def weight_of(message: Any) -> np.float32:
    return np.float32(1 + WEIGHT_PER_BLAME / BLAME_UNIT * message.blame)


@kernel(forceinline=True)
def breaks_receiver(heard: bool, closed: bool, spare: int, vectors: bool) -> bool:
    """Say whether a receiver with `spare` dimensions would fail on hearing a candidate, of which `Spans` say this."""
    return (not heard) & ((closed & vectors) | ((not closed) & (spare <= 0)))
