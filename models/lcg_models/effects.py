"""What would happen if one message alone took a candidate: the facts behind the network's inputs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import HEARD_BY, HEARS
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import BLAME_UNIT, DEFER, Batch, next_sibling
from lcg_envs.instance import Task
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
        if episode.task != Task.COLORING:
            _weigh_receivers(batch, e, found, result)
        if episode.nodes > episode.messages:
            _share_with_listeners(batch, e, found, result)
        for v in range(batch.first[e], batch.first[e + 1]):
            message = result.messages[v]
            message.least_harm, message.least_cost = episode.messages, MOST_COST
            for c in range(found.first_cell[v + 1] - found.first_cell[v]):
                if c + 1 != batch.messages[v].choice:
                    cell = result.cells[found.first_cell[v] + c]
                    message.free += cell.harm == 0
                    message.least_harm = min(message.least_harm, cell.harm)
                    message.least_cost = min(message.least_cost, cell.cost)
    return result


@kernel
def _count_neighbors(batch: Batch, e: int, found: Spans, result: Effects) -> None:
    clashes = batch.episodes[e].task != Task.RANK_REDUCTION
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
    episode = batch.episodes[e]
    vectors = episode.task == Task.RANK_REDUCTION
    for w in range(batch.first[e], batch.first[e + 1]):
        if not has_cells(found, w):
            continue
        own, spare = found.first_cell[w], episode.dimensions - 1 - found.rank[w]
        weight = weight_of(batch.messages[w])
        assigned = result.messages[w].heard - result.messages[w].waiting + (batch.messages[w].choice != DEFER)
        for c in range(episode.candidates):
            breaks = spare < 0 or (vectors and found.heard[own + c])
            result.cells[own + c].harm += breaks
            result.cells[own + c].cost += breaks * weight
            result.cells[own + c].assigned_at_broken += breaks * assigned
        for link in range(batch.start[w], batch.start[w + 1]):
            v = batch.neighbor[link]
            if not (batch.direction[link] & HEARS and has_cells(found, v)):
                continue
            if batch.messages[v].choice != DEFER:  # Of an assigned message's cells, only these two are ever read.
                for c in range(episode.candidates):
                    cell, breaks = (
                        result.cells[found.first_cell[v] + c],
                        breaks_receiver(found, own + c, spare, vectors),
                    )
                    cell.harm += breaks
                    cell.cost += breaks * weight
                continue
            others = result.messages[w].waiting - 1
            pressure = max(0, others + 1 - spare) / (max(spare, 0) + 1)
            for c in range(episode.candidates):
                if not found.heard[own + c]:
                    cell = result.cells[found.first_cell[v] + c]
                    breaks = breaks_receiver(found, own + c, spare, vectors)
                    cell.harm += breaks
                    cell.cost += breaks * weight
                    cell.assigned_at_broken += breaks * assigned
                    cell.fills += spare <= 0 and not found.closed[own + c]
                    cell.adds += 1
                    cell.tightens += spare == 1 and others > 0
                    cell.pressure += pressure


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


@kernel(inline="always")
def breaks_receiver(found: Spans, cell: int, spare: int, vectors: bool) -> bool:
    """Say whether the cell's receiver, which has `spare` dimensions, would fail on hearing the cell's candidate."""
    hits = found.closed[cell]
    return (not found.heard[cell]) & ((hits & vectors) | ((not hits) & (spare <= 0)))
