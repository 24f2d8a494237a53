"""`CandidateNet`'s policy for solving on a CPU, in one kernel.

It takes an episode at a time, which stays in the processor's cache. So it is about twice as fast as torch,
and no rounding depends on the batch. Importing this does not import torch.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba import njit

from lcg_core.network import Ints
from lcg_models.features import Floats
from lcg_models.inputs import ABSENT, Inputs
from lcg_models.migration import INPUTS
from lcg_models.relations import RELATIONS, Graph, channel_relations

ROWS_AT_ONCE = 128  # With more, BLAS starts threads, which stall on a busy machine.


class Weights(NamedTuple):
    """Matrices are (inputs, outputs). Those of the layers are stacked."""

    relation_of: Floats  # (relations, width): 1 where a channel travels along a relation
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
        stored = {name: array.T for name, array in named.items()}

        def stacked(name: str) -> Floats:
            return np.stack([stored[f"layers.{i}.{name}"] for i in range(layers)])

        arrays = (
            np.eye(RELATIONS, dtype=np.float32)[:, channel_relations(width)],
            *(stored[f"{name}.{part}"] for name in ("message_input", "cell_input") for part in ("weight", "bias")),
            np.concatenate([stacked("own.weight"), stacked("partners.weight")], axis=1),
            *(stacked(f"{name}.{part}") for name in ("message", "summary") for part in ("weight", "bias")),
            stored["cell_logit.weight"][:, 0],
            stored["defer_logit.weight"][:, 0],
            stored["defer_logit.bias"],
        )
        return cls(*(np.array(array, np.float32, order="C") for array in arrays))

    def logits(self, inputs: Inputs) -> Floats:
        """Return a row for each deferred message, with the columns of `Choices`."""
        logits = np.full((len(inputs.deferred), 1 + np.diff(inputs.first_cell).max(initial=1)), ABSENT, np.float32)
        _logits(self, inputs.messages, inputs.cells, inputs.owner, inputs.first_cell, inputs.graph, logits)
        return logits

    def sample(self, inputs: Inputs) -> Ints:
        """Sample an action for each deferred message, as `Choices.sample` does."""
        return _sample(self.logits(inputs), inputs.draws)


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


@njit(cache=True, nogil=True)
def _sample(logits: Floats, draws: Floats) -> Ints:
    actions, cumulative = np.zeros(len(draws), np.int64), np.empty(logits.shape[1])
    for v in range(len(draws)):
        total, top = 0.0, logits[v].max()
        for c in range(len(cumulative)):
            cumulative[c] = total = total + np.exp(logits[v, c] - top)
        while cumulative[actions[v]] < (1 - draws[v]) * total:
            actions[v] += 1
    return actions


@njit(cache=True, nogil=True, fastmath=True)
def _logits(
    weights: Weights,
    message_inputs: Floats,
    cell_inputs: Floats,
    owner: Ints,
    first_cell: Ints,
    graph: Graph,
    logits: Floats,
) -> None:
    """A row of `cells` has a cell's vector, then its partners' sum. One of `both` has a message's, then its mean."""
    # Unsigned indices need no wrap-around test, so the loops over the width vectorise.
    width, begin, zero = np.uint64(weights.relation_of.shape[1]), 0, np.float32(0)
    while begin < len(owner):
        end, each = np.searchsorted(owner, owner[begin], "right"), np.uint64(first_cell[begin + 1] - first_cell[begin])
        size, share = np.uint64(end - begin), np.float32(1 / each)
        messages, sent = np.empty((size, width), np.float32), np.empty((size, width), np.float32)
        mixed, both = np.empty((size * each, width), np.float32), np.empty((size, width + width), np.float32)
        cells = np.empty((size * each, width + width), np.float32)
        _multiply(message_inputs[begin:end], weights.message_input, messages)
        _multiply(cell_inputs[first_cell[begin] : first_cell[end]], weights.cell_input, mixed)
        for v in range(size):
            for k in range(width):
                messages[v, k] += weights.message_input_bias[k]
            for c in range(v * each, v * each + each):
                for k in range(width):
                    cells[c, k] = max(mixed[c, k] + weights.cell_input_bias[k] + messages[v, k], zero)
        entries = graph.weight[graph.start[begin] : graph.start[end]]
        factors = np.empty((len(entries), weights.relation_of.shape[1]), np.float32)
        _multiply(entries, weights.relation_of, factors)
        for layer in range(len(weights.cell)):
            _sum_partners(cells, graph, factors, begin, end, each)
            _multiply(cells, weights.cell[layer], mixed)
            _multiply(messages, weights.message[layer], sent)
            for v in range(size):
                for k in range(width):
                    sent[v, k] += weights.message_bias[layer, k]
                    both[v, k], both[v, width + k] = messages[v, k], zero
                for c in range(v * each, v * each + each):
                    for k in range(width):
                        cells[c, k] += max(mixed[c, k] + sent[v, k], zero)
                        both[v, width + k] += share * cells[c, k]
            _multiply(both, weights.summary[layer], sent)
            for v in range(size):
                for k in range(width):
                    messages[v, k] += max(sent[v, k] + weights.summary_bias[layer, k], zero)
        for v in range(end - begin):
            defer = weights.defer_logit_bias[0] + np.float32(np.log(each))
            logits[begin + v, 0] = defer + _dot(messages, np.uint64(v), weights.defer_logit)
            for c in range(each):
                logits[begin + v, c + np.uint64(1)] = _dot(cells, np.uint64(v) * each + c, weights.cell_logit)
        begin = end


@njit(cache=True)
def _multiply(rows: Floats, matrix: Floats, product: Floats) -> None:
    for first in range(0, len(rows), ROWS_AT_ONCE):
        np.dot(rows[first : first + ROWS_AT_ONCE], matrix, product[first : first + ROWS_AT_ONCE])


@njit(cache=True, fastmath=True)
def _sum_partners(cells: Floats, graph: Graph, factors: Floats, begin: int, end: int, each: int) -> None:
    """Write the sums to the right half of each row of `cells`. `factors` has a row for each of the episode's edges."""
    width, sums = np.uint64(factors.shape[1]), np.empty((each, factors.shape[1]), np.float32)
    for v in range(begin, end):
        sums[:] = 0
        for entry in range(graph.start[v], graph.start[v + 1]):
            source, edge = np.uint64(graph.partner[entry] - begin) * each, np.uint64(entry - graph.start[begin])
            for c in range(each):
                for k in range(width):
                    sums[c, k] += factors[edge, k] * cells[source + c, k]
        for c in range(each):
            for k in range(width):
                cells[np.uint64(v - begin) * each + c, width + k] = sums[c, k]


@njit(cache=True, fastmath=True)
def _dot(rows: Floats, row: int, vector: Floats) -> np.float32:
    total = np.float32(0)
    for k in range(np.uint64(len(vector))):
        total += rows[row, k] * vector[k]
    return total
