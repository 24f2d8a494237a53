"""The inputs that a task adds to the built-in ones, on the cells and on the edges."""

from collections.abc import Sequence

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.network import Ints
from lcg_envs.batch import DEFER, Batch
from lcg_envs.instance import DEFERRED, Instance
from lcg_models.architecture import Extras
from lcg_models.features import Floats
from lcg_models.inputs import Inputs, inputs_of


def all_inputs(batch: Batch, instances: Sequence[Instance], extras: Extras) -> Inputs:
    """Build a batch's inputs, followed by those of the tasks of its `instances`. Any that a task lacks are 0."""
    inputs = inputs_of(batch)
    if not any(extras):
        return inputs
    playing = {e: batch.choices(e) - 1 for e in np.flatnonzero(batch.episodes["running"]).tolist()}
    cells, graph = [inputs.cells], inputs.graph
    if extras.inputs:
        rows = [_cell_rows(instances[e], choices, extras.inputs) for e, choices in playing.items()]
        cells.append(np.concatenate([np.zeros((0, extras.inputs), np.float32), *rows]))
    if extras.edge_inputs:
        parts = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, extras.edge_inputs), np.float32))]
        for e, choices in playing.items():
            one, other, values = _edge_rows(instances[e], choices, extras.edge_inputs)
            parts.append((one + batch.first[e], other + batch.first[e], values))
        sums, weights = _spread(batch, inputs, *map(np.concatenate, zip(*parts, strict=True)))
        cells.append(sums)
        graph = graph._replace(weight=np.hstack([graph.weight, weights]))
    return inputs._replace(cells=np.hstack(cells), graph=graph)


def _cell_rows(instance: Instance, choices: Ints, width: int) -> Floats:
    """Return a row for each candidate of each deferred message."""
    given, own = np.asarray(instance.task.inputs(instance, choices), np.float32), instance.task.extra_inputs
    shapes = (len(choices), own), (len(choices), instance.candidates, own)
    if given.shape not in shapes:
        raise InputError(
            f"with extra_inputs = {own}, 'inputs' must have shape {shapes[0]} or {shapes[1]}, not {given.shape}"
        )
    if not np.isfinite(given := given[choices == DEFERRED]).all():
        raise InputError("some 'inputs' of deferred messages are not finite")
    rows = np.zeros((len(given), instance.candidates, width), np.float32)
    rows[:, :, :own] = given if given.ndim == 3 else given[:, None]
    return rows.reshape(-1, width)


def _edge_rows(instance: Instance, choices: Ints, width: int) -> tuple[Ints, Ints, Floats]:
    """Return each pair of a deferred message and a neighbour, in sorted order, and a row for each."""
    one, other = instance.network.neighbors.pairs()
    deferred, own = choices[one] == DEFERRED, instance.task.extra_edge_inputs
    one, other = one[deferred], other[deferred]
    rows = np.zeros((len(one), width), np.float32)
    if len(one):
        given = np.asarray(instance.task.edge_inputs(instance, choices, one, other), np.float32)
        if given.shape != (shape := (len(one), own)):
            raise InputError(
                f"with extra_edge_inputs = {own}, 'edge_inputs' must have shape {shape}, not {given.shape}"
            )
        if not np.isfinite(given).all():
            raise InputError("some 'edge_inputs' are not finite")
        rows[:, :own] = given
    return one, other, rows


def _spread(batch: Batch, inputs: Inputs, one: Ints, other: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Return each cell's two sums of each edge input, and a row for each edge of the graph on the deferred messages.

    That graph leaves out the messages that hold a choice, so their edges reach the network through the sums alone.
    The arsinh leaves a small sum as it is, and keeps a large one from swamping the other inputs.
    """
    deferred, graph, size = inputs.deferred, inputs.graph, len(batch.messages)
    node, choice = deferred.searchsorted(one), batch.messages["choice"][other]
    waits = choice == DEFER
    held = _sums((inputs.first_cell[node] + choice - 1)[~waits], values[~waits], len(inputs.cells))
    waiting = _sums(node[waits], values[waits], len(deferred)).repeat(np.diff(inputs.first_cell), axis=0)
    # The graph also joins messages that gain by aligning. They are no neighbours, and get zeros.
    listed = np.append(one * size + other, size**2)
    wanted = deferred.repeat(np.diff(graph.start)) * size + deferred[graph.partner]
    found = listed[place := listed.searchsorted(wanted)] == wanted
    weights = np.zeros((len(wanted), values.shape[1]), np.float32)
    weights[found] = values[place[found]]
    return np.arcsinh(np.hstack([held, waiting])), weights


def _sums(groups: Ints, values: Floats, size: int) -> Floats:
    return np.column_stack([np.bincount(groups, column, size) for column in values.T]).astype(np.float32)
