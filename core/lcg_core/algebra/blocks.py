"""A long code falls into blocks, which share no transmission and so can be worked on apart."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, coo_array
from scipy.sparse.csgraph import connected_components

from lcg_core.errors import TooLargeError
from lcg_core.problem.needs import Adjacency, Ints

MOST_BLOCK_DIMENSIONS = 1500  # Decoders for so many take up to half a minute, and the time grows with their cube.


def diagonal_blocks(vectors: NDArray[Any]) -> list[tuple[Ints, Ints]]:
    """List the rows and the columns of each least block, outside which the vectors are zero."""
    used = coo_array(vectors != 0)
    count, labels = connected_components(block_array([[None, used], [used.T, None]]))
    rows, columns = (Adjacency.grouping(count, own, np.arange(len(own))) for own in np.split(labels, [len(vectors)]))
    if (largest := columns.degrees().max()) > MOST_BLOCK_DIMENSIONS:
        raise TooLargeError(
            f"this scheme mixes {largest:,} dimensions in one block, and decoders are made for up to "
            f"{MOST_BLOCK_DIMENSIONS:,}. The JSON result has the precoders"
        )
    return [(rows.row(k), columns.row(k)) for k in np.flatnonzero(rows.degrees()).tolist()]
