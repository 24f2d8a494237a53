"""List every unicast problem of a few messages, once for each isomorphism class."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.network import Network

MOST_MESSAGES = 5  # Six would make 1,540,944 classes, out of 2³⁰ graphs.


def every_network(most: int) -> Iterator[Network]:
    """Yield the networks of 1 to `most` messages.

    A graph is a word with a bit for each arc, and the least word of a class stands for it.
    """
    if not 1 <= most <= MOST_MESSAGES:
        raise InputError(f"all problems are listed for 1 to {MOST_MESSAGES} messages, not {most}", "size")
    for size in range(1, most + 1):
        arcs = list(permutations(range(size), 2))
        words = np.arange(2 ** len(arcs))
        for order in permutations(range(size)):
            renamed = sum((words >> i & 1) << arcs.index((order[u], order[v])) for i, (u, v) in enumerate(arcs))
            words = words[words <= renamed]
        for word in words.tolist():
            yield Network.from_arcs(size, [arc for i, arc in enumerate(arcs) if word >> i & 1])
