"""Format 1 of policies and checkpoints has a default network with fewer inputs. Those added since come last."""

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
