"""The network's inputs, each between 0 and 1 whatever the size. Stored policies depend on their meaning."""

from typing import Any

import numpy as np
from numba import float64
from numpy.typing import NDArray

from lcg_core.algebra.receivers import Receivers
from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch, next_sibling
from lcg_envs.instance import Constraint
from lcg_envs.spans import Spans
from lcg_models.effects import Effects, weight_of
from lcg_models.evictions import COST, CROWDING, EVICTED, ONWARD_COST, RECENCY, STRAIN, STUCK, SUMS, WIDE, sum_evictions

Floats = NDArray[np.float32]

MESSAGE_INPUTS = 32
CELL_INPUTS = 42
STEP = 3  # The message input t/B
HOLDERS = 4  # The cell input that counts the neighbours holding the candidate


@kernel(nogil=True)
def message_inputs(batch: Batch, found: Spans, facts: Effects, deferred: Ints, owner: Ints) -> Floats:
    """Return a row of MESSAGE_INPUTS for each deferred message. `owner` is the episode of each."""
    inputs = np.empty((len(deferred), MESSAGE_INPUTS), np.float32)
    for i, v in enumerate(deferred):
        episode, memory, fact = batch.episodes[owner[i]], batch.messages[v], facts.messages[v]
        dimensions, spare = episode.dimensions, max(0, episode.dimensions - 1 - _highest_rank(batch, found, v))
        space = dimensions * (episode.antennas if episode.version > 1 else 1)
        weight, heaviest_rival = weight_of(memory), _heaviest_rival(batch, v)
        values = (
            1.0 * (episode.constraint == Constraint.LOCAL_COLORING),
            1.0 * (episode.constraint == Constraint.RANK_REDUCTION),
            1.0 * (episode.constraint == Constraint.LOCAL_COLORING and episode.step >= episode.local_until),
            episode.step / episode.limit,
            _soft(episode.limit - episode.step, 8),
            episode.deferred / episode.messages,
            _soft(episode.deferred, 8),
            _soft(dimensions, 5),
            dimensions / max(episode.candidates, dimensions),
            1.0 * (fact.free == 0),
            1.0 * (fact.free == 1),
            _soft(fact.free, 3),
            fact.free / episode.candidates,
            1.0 * (fact.free > fact.rivals),
            _soft(fact.least_harm, 1),
            _soft(fact.heard, 2 * dimensions),
            _soft(fact.hearers, 2 * dimensions),
            _soft(fact.rivals, 2),
            _soft(fact.rivals, 2 * dimensions),
            _soft(spare, 1),
            found.rank[v] / episode.candidates if episode.constraint == Constraint.COLORING else spare / space,
            _soft(max(0, fact.waiting - spare), 3),
            _soft(memory.rollbacks, 3),
            1.0 * memory.evicted,
            1.0 * (memory.rollbacks > 0) / (1 + episode.step - memory.changed),
            _noise(episode, v - batch.first[owner[i]], -1),
        )
        values_since_format_2 = (
            1.0 * (episode.antennas > 1),
            _soft(weight - 1, 4),
            _soft(weight, heaviest_rival + 0.5),
            1.0 * (weight > heaviest_rival),
            _soft(fact.least_cost, weight),
            1.0 * (memory.last != DEFER and facts.cells[found.first_cell[v] + memory.last - 1].harm == 0),
        )
        inputs[i, : len(values)], inputs[i, len(values) :] = values, values_since_format_2
    return inputs


@kernel(nogil=True)
def cell_inputs(batch: Batch, receivers: Receivers, found: Spans, facts: Effects, cells: int) -> Floats:
    """Return a row of CELL_INPUTS for each candidate of each deferred message."""
    inputs = np.empty((cells, CELL_INPUTS), np.float32)
    row = 0
    for e, episode in enumerate(batch.episodes):
        if not episode.running:
            continue
        usage, around = _usage(batch, e), np.empty((5, episode.candidates))
        sums = np.empty((SUMS, episode.candidates), np.float32)
        for v in range(batch.first[e], batch.first[e] + episode.messages):
            memory, fact = batch.messages[v], facts.messages[v]
            if memory.choice != DEFER:
                continue
            _look_around(batch, found, facts, v, around)
            sum_evictions(batch, receivers, found, facts, e, v, sums)
            weight, least_cost, least_strain = weight_of(memory), sums[COST].min(), sums[STRAIN].min()
            for c in range(episode.candidates):
                cell = facts.cells[found.first_cell[v] + c]
                aligns = fact.hearers - cell.adds if episode.constraint != Constraint.COLORING else 0
                values = (
                    1.0 * (cell.harm == 0),
                    1.0 * (cell.harm == 0) / max(fact.free, 1),
                    1.0 * (cell.harm == fact.least_harm),
                    _soft(cell.harm, 2),
                    _soft(cell.holders, 1),
                    1.0 * found.heard[found.first_cell[v] + c],
                    _soft(cell.fills, 1),
                    _soft(cell.adds, 4),
                    _soft(aligns, 2),
                    aligns / max(fact.hearers, 1),
                    _soft(cell.tightens, 2),
                    _soft(cell.pressure, 3),
                    _soft(around[0, c], 1),
                    _soft(around[1, c], 2),
                    _soft(around[2, c], 3),
                    _soft(around[3, c], 2),
                    _soft(around[4, c], 1),
                    usage[0, c],
                    usage[1, c],
                    usage[2, c],
                    usage[3, c],
                    _soft(c, episode.dimensions),
                    1.0 * (memory.last == c + 1),
                    1.0 * (memory.before == c + 1),
                    _noise(episode, v - batch.first[e], c),
                    _soft(cell.assigned_at_broken, 8),
                    _soft(cell.free_share_lost, 2),
                    _soft(cell.left_without_free, 1),
                    1.0
                    * (episode.constraint != Constraint.COLORING and cell.harm == 0 and cell.left_without_free == 0),
                )
                values_since_format_2 = (
                    1.0 * (sums[EVICTED, c] == 0),
                    _soft(sums[EVICTED, c], 2),
                    _soft(sums[COST, c], weight),
                    _soft(sums[COST, c] - least_cost, 1),
                    _soft(sums[COST, c] - least_cost, weight),
                    _soft(sums[STUCK, c], 1),
                    _soft(sums[ONWARD_COST, c], weight),
                    _soft(sums[RECENCY, c], 0.5),
                    _soft(sums[CROWDING, c], weight),
                    _soft(sums[STRAIN, c] - least_strain, 0.5),
                    _soft(sums[STRAIN, c], weight),
                    sums[WIDE, c] / max(fact.hearers, 1),
                    1.0 * (found.line[found.first_cell[v] + c] == episode.candidates),
                )
                inputs[row, : len(values)], inputs[row, len(values) :] = values, values_since_format_2
                row += 1
    return inputs


@kernel
def draws(batch: Batch, deferred: Ints, owner: Ints) -> Floats:
    """Return a uniform number for each deferred message, with which to sample its action."""
    numbers = np.empty(len(deferred), np.float32)
    for i, v in enumerate(deferred):
        numbers[i] = _noise(batch.episodes[owner[i]], v - batch.first[owner[i]], -2)
    return numbers


@kernel
def _look_around(batch: Batch, found: Spans, facts: Effects, v: int, around: NDArray[np.float64]) -> None:
    """Measure, for each candidate, how hard its holders are to evict, and how much deferred neighbours need it."""
    around[:] = 0
    for link in range(batch.start[v], batch.start[v + 1]):
        u = batch.neighbor[link]
        memory, fact = batch.messages[u], facts.messages[u]
        if memory.choice != DEFER:
            around[0, memory.choice - 1] += fact.free == 0
            around[1, memory.choice - 1] += fact.least_harm
            around[2, memory.choice - 1] += memory.rollbacks
        elif fact.free:
            share = 1 / fact.free
            for c in range(around.shape[1]):
                free = facts.cells[found.first_cell[u] + c].harm == 0
                around[3, c] += free * share
                around[4, c] += free and fact.free == 1


@kernel(forceinline=True)
def _highest_rank(batch: Batch, found: Spans, v: int) -> int:
    highest, node = found.rank[v], v
    while node >= 0:
        highest, node = max(highest, found.rank[node]), next_sibling(batch, node, v)
    return highest


@kernel(forceinline=True)
def _heaviest_rival(batch: Batch, v: int) -> float:
    heaviest = 0.0
    for link in range(batch.start[v], batch.start[v + 1]):
        other = batch.messages[batch.neighbor[link]]
        heaviest = max(heaviest, weight_of(other) * (other.choice == DEFER))
    return heaviest


@kernel
def _usage(batch: Batch, e: int) -> NDArray[np.float64]:
    """Give each candidate's use, its share of untouched axes, whether it is the first unused, and 1/weight."""
    episode = batch.episodes[e]
    vectors, terms = episode.constraint == Constraint.RANK_REDUCTION, batch.terms[batch.first_terms[e] :]
    usage = np.zeros((4, episode.candidates))
    for v in range(batch.first[e], batch.first[e] + episode.messages):
        if batch.messages[v].choice != DEFER:
            usage[0, batch.messages[v].choice - 1] += 1
    touched = np.zeros(episode.dimensions + 1, np.bool_)
    for c in range(episode.candidates if vectors else 0):
        for k in range(terms.shape[1] if usage[0, c] else 0):
            touched[abs(terms[c, k])] = True
    unused = 0
    for c in range(episode.candidates):
        weight, fresh = 1, int(usage[0, c] == 0)
        if vectors:
            weight = fresh = 0
            for k in range(terms.shape[1]):
                weight += terms[c, k] != 0
                fresh += terms[c, k] != 0 and not touched[abs(terms[c, k])]
        unused += usage[0, c] == 0
        usage[1, c], usage[2, c], usage[3, c] = fresh / weight, usage[0, c] == 0 and unused == 1, 1 / weight
        usage[0, c] = _soft(usage[0, c], episode.messages / episode.dimensions)
    return usage


@kernel(locals={"count": float64, "half": float64})
def _soft(count: float, half: float) -> float:
    return count / (count + half)


@kernel
def _noise(episode: Any, message: int, candidate: int) -> float:
    """Hash to a uniform number in [0, 1), by SplitMix64. As an input it lets twin messages act apart."""
    bits = np.uint64(episode.seed) << np.uint64(32) | np.uint64(episode.step)
    for salt in (np.uint64(message), np.uint64(candidate + 2)):
        bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9) + salt
        bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    bits = (bits ^ bits >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return float(bits >> np.uint64(40)) / 2**24
