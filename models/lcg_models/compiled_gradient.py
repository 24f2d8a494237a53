"""The compiled network with its gradient, as a torch function. On a CPU it trains twice as fast as torch's layers.

A name that begins with `d_` is the derivative of the loss by what the rest of the name says.
"""

from typing import Any

import numpy as np
import torch
from numba import njit
from numba.typed import List
from torch import Tensor

from lcg_core.network import Ints
from lcg_models.compiled import ROWS_AT_ONCE, Hidden, Layers, dot, forward, multiply, relation_matrix
from lcg_models.features import Floats
from lcg_models.observation import Observation
from lcg_models.relations import Graph


class CompiledLayers(torch.autograd.Function):
    """This maps an observation and the fields of `Layers` to each cell's logit and each message's last vector."""

    @staticmethod
    def forward(context: Any, seen: Observation, learning: bool, *weights: Tensor) -> tuple[Tensor, Tensor]:
        layers = Layers(*(tensor.detach().contiguous().numpy() for tensor in weights))
        graph = Graph(seen.first_edge.numpy(), seen.partner.numpy(), seen.edge_weight.numpy())
        first = np.flatnonzero(np.diff(seen.owner.numpy(), prepend=-1, append=-1))
        inputs = seen.messages.numpy(), seen.cells.numpy(), first, seen.first_cell.numpy(), graph
        logits, messages, hidden = _forward(layers, relation_matrix(len(layers.cell_logit)), *inputs, learning)
        context.kept = layers, hidden, inputs
        return torch.from_numpy(logits), torch.from_numpy(messages)

    @staticmethod
    def backward(context: Any, *d_outputs: Tensor) -> tuple[Tensor | None, ...]:
        layers, hidden, inputs = context.kept
        d_layers = Layers(*(np.zeros_like(array) for array in layers))
        _backward(layers, d_layers, hidden, *inputs, *(tensor.contiguous().numpy() for tensor in d_outputs))
        return None, None, *(torch.from_numpy(array) for array in d_layers)


@njit(cache=True, nogil=True)
def _forward(
    weights: Layers,
    relations: Floats,
    message_inputs: Floats,
    cell_inputs: Floats,
    first: Ints,
    first_cell: Ints,
    graph: Graph,
    learning: bool,
) -> tuple[Floats, Floats, Any]:
    """`first` says where each episode's messages begin. The hidden vectors are kept only for `learning`."""
    logits, messages = np.empty(len(cell_inputs), np.float32), np.empty((first[-1], relations.shape[1]), np.float32)
    kept, depth = List(), 1 + len(weights.cell) * learning
    for e in range(len(first) - 1):
        begin, end = first[e], first[e + 1]
        own_cells = cell_inputs[first_cell[begin] : first_cell[end]]
        hidden = forward(weights, relations, message_inputs[begin:end], own_cells, graph, begin, depth)
        cells = hidden.cells[-1]
        for c in range(len(cells)):
            logits[first_cell[begin] + c] = dot(cells, c, weights.cell_logit)
        messages[begin:end] = hidden.messages[-1]
        if learning:
            kept.append(hidden)
    return logits, messages, kept


@njit(cache=True, nogil=True, fastmath=True)
def _backward(
    weights: Layers,
    d_weights: Layers,
    kept: Any,
    message_inputs: Floats,
    cell_inputs: Floats,
    first: Ints,
    first_cell: Ints,
    graph: Graph,
    d_all_logits: Floats,
    d_all_messages: Floats,
) -> None:
    """Add each episode's gradient to `d_weights`."""
    for e, hidden in enumerate(kept):
        begin, end = first[e], first[e + 1]
        d_logits, d_messages = d_all_logits[first_cell[begin] : first_cell[end]], d_all_messages[begin:end].copy()
        width, cells = np.uint64(d_messages.shape[1]), hidden.cells[-1]
        d_cells = np.empty((len(d_logits), d_messages.shape[1]), np.float32)
        for c in range(np.uint64(len(d_logits))):
            for k in range(width):
                d_cells[c, k] = d_logits[c] * weights.cell_logit[k]
                d_weights.cell_logit[k] += d_logits[c] * cells[c, k]
        for layer in range(len(weights.cell) - 1, -1, -1):
            _back_through_summary(weights, d_weights, hidden, layer, d_cells, d_messages)
            _back_through_cells(weights, d_weights, hidden, layer, graph, begin, d_cells, d_messages)
        each, cells = np.uint64(len(d_cells) // len(d_messages)), hidden.cells[0]
        for v in range(np.uint64(len(d_messages))):
            for c in range(v * each, v * each + each):
                for k in range(width):
                    d_cells[c, k] *= cells[c, k] > 0
                    d_messages[v, k] += d_cells[c, k]
        _add_linear(cell_inputs[first_cell[begin] : first_cell[end]], d_cells, d_weights.cell_input)
        _add_bias(d_cells, d_weights.cell_input_bias)
        _add_linear(message_inputs[begin:end], d_messages, d_weights.message_input)
        _add_bias(d_messages, d_weights.message_input_bias)


@njit(cache=True, fastmath=True)
def _back_through_summary(
    weights: Layers, d_weights: Layers, hidden: Hidden, layer: int, d_cells: Floats, d_messages: Floats
) -> None:
    """A layer adds a ReLU to each vector, so the ReLU was active where the vector grew."""
    size, width, each = (
        np.uint64(len(d_messages)),
        np.uint64(d_cells.shape[1]),
        np.uint64(len(d_cells) // len(d_messages)),
    )
    before, after, share = hidden.messages[layer], hidden.messages[layer + 1], np.float32(1 / each)
    d_sum, d_both = np.empty_like(d_messages), np.empty((size, width + width), np.float32)
    for v in range(size):
        for k in range(width):
            d_sum[v, k] = d_messages[v, k] * (after[v, k] > before[v, k])
    _add_linear(hidden.summaries[layer], d_sum, d_weights.summary[layer])
    _add_bias(d_sum, d_weights.summary_bias[layer])
    multiply(d_sum, weights.summary[layer].T, d_both)
    for v in range(size):
        for k in range(width):
            d_messages[v, k] += d_both[v, k]
        for c in range(v * each, v * each + each):
            for k in range(width):
                d_cells[c, k] += share * d_both[v, width + k]


@njit(cache=True, fastmath=True)
def _back_through_cells(
    weights: Layers,
    d_weights: Layers,
    hidden: Hidden,
    layer: int,
    graph: Graph,
    begin: int,
    d_cells: Floats,
    d_messages: Floats,
) -> None:
    size, width, each = (
        np.uint64(len(d_messages)),
        np.uint64(d_cells.shape[1]),
        np.uint64(len(d_cells) // len(d_messages)),
    )
    before, after = hidden.cells[layer], hidden.cells[layer + 1]
    d_sum, d_sent, d_both = np.empty_like(d_cells), np.zeros_like(d_messages), np.empty_like(before)
    for v in range(size):
        for c in range(v * each, v * each + each):
            for k in range(width):
                d_sum[c, k] = d_cells[c, k] * (after[c, k] > before[c, k])
                d_sent[v, k] += d_sum[c, k]
    _add_linear(before, d_sum, d_weights.cell[layer])
    _add_linear(hidden.messages[layer], d_sent, d_weights.message[layer])
    _add_bias(d_sent, d_weights.message_bias[layer])
    d_through_sent = np.empty_like(d_sent)
    multiply(d_sent, weights.message[layer].T, d_through_sent)
    d_messages += d_through_sent
    multiply(d_sum, weights.cell[layer].T, d_both)
    for v in range(size):
        for c in range(v * each, v * each + each):
            for k in range(width):
                d_cells[c, k] += d_both[c, k]
        for entry in range(graph.start[begin + np.int64(v)], graph.start[begin + np.int64(v) + 1]):
            source, edge = np.uint64(graph.partner[entry] - begin) * each, np.uint64(entry - graph.start[begin])
            for c in range(each):
                for k in range(width):
                    d_cells[source + c, k] += hidden.factors[edge, k] * d_both[v * each + c, width + k]


@njit(cache=True, fastmath=True)
def _add_linear(inputs: Floats, d_outputs: Floats, d_matrix: Floats) -> None:
    part = np.empty_like(d_matrix)
    for first in range(0, len(inputs), ROWS_AT_ONCE):
        np.dot(inputs[first : first + ROWS_AT_ONCE].T, d_outputs[first : first + ROWS_AT_ONCE], part)
        for i in range(np.uint64(len(part))):
            for k in range(np.uint64(part.shape[1])):
                d_matrix[i, k] += part[i, k]


@njit(cache=True, fastmath=True)
def _add_bias(d_outputs: Floats, d_bias: Floats) -> None:
    for row in range(np.uint64(len(d_outputs))):
        for k in range(np.uint64(len(d_bias))):
            d_bias[k] += d_outputs[row, k]
