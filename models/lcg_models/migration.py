"""Give weights more inputs: those added since format 1, or those of a task. New inputs come last."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_models.features import CELL_INPUTS, MESSAGE_INPUTS

Arrays = dict[str, NDArray[Any]]

INPUTS = {1: (26, 29), 2: (MESSAGE_INPUTS, CELL_INPUTS)}  # Of a message and of a cell, by format


def with_all_inputs(named: Arrays) -> Arrays:
    """Give the default network's input layers zero weights for the inputs that they lack. No output changes."""
    columns = {"message_input.weight": MESSAGE_INPUTS, "cell_input.weight": CELL_INPUTS}
    widened = dict(named)
    for name, array in named.items():
        if array.ndim == 2 and (wanted := columns.get(name.rpartition("/")[2])):
            widened[name] = np.pad(array, [(0, 0), (0, wanted - array.shape[1])])
    return widened


def padded_like(wider: Arrays, named: Arrays) -> Arrays:
    """Pad each array with zeros to the shape of its namesake, so that the added inputs change no output."""
    padded = {name: np.zeros_like(wider[name]) for name in named}
    for name, array in named.items():
        padded[name][tuple(map(slice, array.shape))] = array
    return padded
