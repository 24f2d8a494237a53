"""A copy of `CandidateNet`'s forward pass in one kernel, for inference alone. `Policy.compiled` says when it is used.

It takes an episode at a time, which stays in the processor's cache. So it is about twice as fast as torch,
and no rounding depends on the batch. Importing this does not import torch.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lcg_core.algebra.receivers import MOST_KEPT_BYTES
from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import Batch
from lcg_envs.filters import receivers_of
from lcg_envs.transition import advance_compiled
from lcg_models.features import Floats
from lcg_models.inputs import ABSENT, Inputs, inputs_compiled
from lcg_models.migration import INPUTS
from lcg_models.relations import RELATIONS, Graph, channel_relations

ROWS_AT_ONCE = 128  # With more, BLAS starts threads, which stall on a busy machine.
CELLS_PER_STEP, NODES_PER_CELL = 10, 10  # Beside its cells, a step costs about this much for itself and its nodes.


class Weights(NamedTuple):
    """These are all the weights that acting needs. Matrices are (inputs, outputs), stacked by layer."""

    relations: Floats  # (relations, width), with 1 where a channel travels along a relation
    message_input: Floats
    message_input_bias: Floats
    cell_input: Floats
    cell_input_bias: Floats
    cell: Floats  # Of a cell's own vector, then of its partners' sum
    message: Floats
    message_bias: Floats
    summary: Floats
    summary_bias: Floats
    cell_logit: Floats
    defer_logit: Floats
    defer_logit_bias: Floats

    @classmethod
    def of(cls, named: Mapping[str, Floats], width: int, layers: int) -> "Weights":
        """Arrange the weights that `CandidateNet` stores."""

        def stacked(name: str) -> Floats:
            return np.stack([named[f"layers.{i}.{name}"].T for i in range(layers)])

        arrays = (
            np.eye(RELATIONS).take(channel_relations(width), axis=1),
            *(named[f"{name}_input.{part}"].T for name in ("message", "cell") for part in ("weight", "bias")),
            np.concatenate([stacked("own.weight"), stacked("partners.weight")], axis=1),
            *(stacked(f"{name}.{part}") for name in ("message", "summary") for part in ("weight", "bias")),
            *(named[name].ravel() for name in ("cell_logit.weight", "defer_logit.weight", "defer_logit.bias")),
        )
        return cls(*(np.array(array, np.float32, order="C") for array in arrays))

    def logits(self, inputs: Inputs) -> Floats:
        """Return a row for each deferred message, with the columns of `Choices`."""
        return _logits(self, inputs)

    def sample(self, inputs: Inputs) -> Ints:
        """Sample an action for each deferred message, as `Choices.sample` does."""
        return _sample(self.logits(inputs), inputs.draws)

    def play(self, batch: Batch, steps: int, cells: int = 2**62) -> None:
        """Act and advance so many times, or until an episode ends or the steps have cost as much as so many `cells`.

        Python would take longer than a small step, and the tableaux last for one call.
        """
        _play(self, batch, steps, cells)


def stored_shapes(width: int, layers: int, version: int) -> dict[str, tuple[int, ...]]:
    """Give the name and the shape of each array that `CandidateNet` stores, in this `version` of the format."""
    message_inputs, cell_inputs = INPUTS[version]
    biased = {"cell_input": (width, cell_inputs), "message_input": (width, message_inputs), "defer_logit": (1, width)}
    biased |= {"value.0": (2 * width, 2 * width), "value.2": (1, 2 * width)}
    plain = {"cell_logit": (1, width)}
    for i in range(layers):
        biased |= {f"layers.{i}.message": (width, width), f"layers.{i}.summary": (width, 2 * width)}
        plain |= {f"layers.{i}.own": (width, width), f"layers.{i}.partners": (width, width)}
    shapes: dict[str, tuple[int, ...]] = {f"{name}.weight": shape for name, shape in (biased | plain).items()}
    return shapes | {f"{name}.bias": shape[:1] for name, shape in biased.items()}


@kernel(nogil=True)
def _play(weights: Weights, batch: Batch, steps: int, cells: int) -> None:
    actions, running = np.zeros(len(batch.messages), np.int64), batch.episodes["running"].sum()
    receivers, cost = receivers_of(batch, MOST_KEPT_BYTES), 0
    for _ in range(steps):
        inputs = inputs_compiled(batch, receivers)
        for i, action in enumerate(_sample(_logits(weights, inputs), inputs.draws)):
            actions[inputs.deferred[i]] = action
        advance_compiled(batch, receivers, actions)
        cost += len(inputs.cells) + len(batch.messages) // NODES_PER_CELL + CELLS_PER_STEP
        if cost >= cells or batch.episodes["running"].sum() < running:
            break


@kernel(nogil=True)
def _sample(logits: Floats, draws: Floats) -> Ints:
    actions, cumulative = np.zeros(len(draws), np.int64), np.empty(logits.shape[1])
    for v in range(len(draws)):
        total, top = 0.0, logits[v].max()
        for c in range(len(cumulative)):
            cumulative[c] = total = total + np.exp(logits[v, c] - top)
        while cumulative[actions[v]] < (1 - draws[v]) * total:
            actions[v] += 1
    return actions


@kernel(nogil=True)
def _logits(weights: Weights, inputs: Inputs) -> Floats:
    messages, owner, first_cell, graph = inputs.messages, inputs.owner, inputs.first_cell, inputs.graph
    begin, end, most = 0, 0, 1
    for v in range(len(owner)):
        most = max(most, first_cell[v + 1] - first_cell[v])
    logits = np.full((len(owner), 1 + most), ABSENT, np.float32)
    while begin < len(owner):
        while end < len(owner) and owner[end] == owner[begin]:
            end += 1
        each = first_cell[begin + 1] - first_cell[begin]
        own_cells = inputs.cells[first_cell[begin] : first_cell[end]]
        last_cells, last_messages = _forward(weights, messages[begin:end], own_cells, graph, begin)
        for v in range(end - begin):
            defer = weights.defer_logit_bias[0] + np.float32(np.log(each))
            logits[begin + v, 0] = defer + _dot(last_messages, v, weights.defer_logit)
            for c in range(each):
                logits[begin + v, c + 1] = _dot(last_cells, v * each + c, weights.cell_logit)
        begin = end
    return logits


@kernel(fastmath=True)
def _forward(
    weights: Weights, message_inputs: Floats, cell_inputs: Floats, graph: Graph, begin: int
) -> tuple[Floats, Floats]:
    """Return the last vectors of the cells and the messages of the episode whose first node in `graph` is `begin`."""
    # Unsigned indices need no wrap-around test, so the loops over the width vectorise.
    width, size, rows = np.uint64(len(weights.cell_logit)), np.uint64(len(message_inputs)), np.uint64(len(cell_inputs))
    each, zero, share = rows // size, np.float32(0), np.float32(1 / (rows // size))
    edges = graph.weight[graph.start[begin] : graph.start[begin + len(message_inputs)]]
    cells = np.empty((rows, width + width), np.float32)  # A cell's vector, then its partners' sum
    both = np.empty((size, width + width), np.float32)  # A message's vector, then the mean of its cells'
    mixed, factors = np.empty((rows, width), np.float32), np.empty((np.uint64(len(edges)), width), np.float32)
    messages, sent = np.empty((size, width), np.float32), np.empty((size, width), np.float32)
    _multiply(edges, weights.relations, factors)
    _multiply(message_inputs, weights.message_input, messages)
    _multiply(cell_inputs, weights.cell_input, mixed)
    for v in range(size):
        for k in range(width):
            messages[v, k] += weights.message_input_bias[k]
        for c in range(v * each, v * each + each):
            for k in range(width):
                cells[c, k] = max(mixed[c, k] + weights.cell_input_bias[k] + messages[v, k], zero)
    for layer in range(len(weights.cell)):
        _sum_partners(cells, graph, factors, begin, size)
        _multiply(cells, weights.cell[layer], mixed)
        _multiply(messages, weights.message[layer], sent)
        for v in range(size):
            for k in range(width):
                sent[v, k] += weights.message_bias[layer, k]
                both[v, k], both[v, width + k] = messages[v, k], zero
            for c in range(v * each, v * each + each):
                for k in range(width):
                    cells[c, k] += max(mixed[c, k] + sent[v, k], zero)
                for k in range(width):
                    both[v, width + k] += share * cells[c, k]
        _multiply(both, weights.summary[layer], sent)
        for v in range(size):
            for k in range(width):
                messages[v, k] += max(sent[v, k] + weights.summary_bias[layer, k], zero)
    return cells, messages


@kernel
def _multiply(rows: Floats, matrix: Floats, product: Floats) -> None:
    for first in range(0, len(rows), ROWS_AT_ONCE):
        np.dot(rows[first : first + ROWS_AT_ONCE], matrix, product[first : first + ROWS_AT_ONCE])


@kernel(fastmath=True)
def _sum_partners(cells: Floats, graph: Graph, factors: Floats, begin: int, size: int) -> None:
    """Write the sums to the right half of each row of `cells`."""
    width, each = np.uint64(factors.shape[1]), np.uint64(len(cells)) // size
    sums = np.empty((each, width), np.float32)
    for v in range(size):
        sums[:] = 0
        for entry in range(graph.start[begin + np.int64(v)], graph.start[begin + np.int64(v) + 1]):
            source, edge = np.uint64(graph.partner[entry] - begin) * each, np.uint64(entry - graph.start[begin])
            for c in range(each):
                for k in range(width):
                    sums[c, k] += factors[edge, k] * cells[source + c, k]
        for c in range(each):
            for k in range(width):
                cells[v * each + c, width + k] = sums[c, k]


@kernel(fastmath=True)
def _dot(rows: Floats, row: int, vector: Floats) -> np.float32:
    total = np.float32(0)
    for k in range(np.uint64(len(vector))):
        total += rows[np.uint64(row), k] * vector[k]
    return total
