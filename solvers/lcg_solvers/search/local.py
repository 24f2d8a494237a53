"""Search for a local colouring by local moves. On a split network this finds fractional ones.

A receiver's cost is its clashes, plus the messages that it sees outside its `r` commonest colours. A
move recolours one message near a failing receiver at the least weighted cost, with a little noise. A
receiver gains weight for as long as it fails, which drives the search out of local minima.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcg_core.problem.needs import Needs
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.kernels import kernel

# Costs and weights are in units of one clash at a receiver that has never failed.
NEW_COLOR_COST = 0.05  # Showing a receiver one more colour costs this even where it has room, to keep that room free.
MEAN_NOISE_COST = 0.12  # Each colour costs a random amount more, which breaks ties and cycles.
WEIGHT_PER_FAILURE = 0.15  # A receiver that keeps failing comes to outweigh its neighbours.
FORGOTTEN_SHARE = 0.002  # A move takes this share of the gained weight from those it touches, so old failures fade.


class _State(NamedTuple):
    color: Ints  # −1 until a message is first placed
    seen: NDArray[np.int32]  # (needs, colors): each colour's count among the wanted message and the heard ones
    distinct: Ints
    weight: NDArray[np.float64]
    suspects: Ints  # Receivers that may fail, in the first `pending[0]` places
    suspected: NDArray[np.bool_]
    pending: Ints


class LocalSearch:
    """This searches for at most `colors` in all and `dimensions` at each receiver. `start` may exceed the palette."""

    def __init__(
        self, network: Network, colors: int, dimensions: int, rng: Generator, start: Ints | None = None
    ) -> None:
        size = network.messages
        self._network, self._dimensions, self._rng = network, dimensions, rng
        color = np.full(size, -1) if start is None else np.where(start < colors, start, -1)
        (sources, receivers), needs = network.needs.touched.pairs(), len(network.needs.wanted)
        cells = (receivers * colors + color[sources])[color[sources] >= 0]
        seen = np.bincount(cells, minlength=needs * colors).astype(np.int32).reshape(needs, colors)
        everyone = np.arange(needs), np.ones(needs, dtype=bool), np.array([needs])
        self._state = _State(color, seen, np.count_nonzero(seen, axis=1), np.ones(needs), *everyone)

    def run(self, work: int) -> Ints | None:
        """Return a local colouring, or None once `work` is spent."""
        _run(self._network.needs, self._dimensions, self._state, self._rng, work)
        return self._state.color if self._state.pending[0] == 0 else None


@kernel(nogil=True, interpretable=True)
def _run(needs: Needs, limit: int, state: _State, rng: Generator, work: int) -> None:
    color, seen, distinct, weight, suspects, suspected, pending = state
    (wanted, _, heard, touched), colors = needs, seen.shape[1]
    cost = np.empty(colors)
    while work > 0 and pending[0]:
        work -= 20
        i = int(rng.random() * pending[0])
        w = suspects[i]
        v = wanted[w]
        if color[v] >= 0 and seen[w, color[v]] == 1 and distinct[w] <= limit:
            pending[0] -= 1
            suspects[i], suspected[w] = suspects[pending[0]], False
            continue
        if color[v] >= 0:
            weight[w] += WEIGHT_PER_FAILURE
            k = heard.start[w] + int(rng.random() * (heard.start[w + 1] - heard.start[w] + 1))
            v = heard.members[k] if k < heard.start[w + 1] else v
        for c in range(colors):
            cost[c] = MEAN_NOISE_COST * rng.standard_exponential()
        old, links = color[v], range(touched.start[v], touched.start[v + 1])
        for link in links:
            u = touched.members[link]
            if old >= 0:
                seen[u, old] -= 1
                distinct[u] -= seen[u, old] == 0
            kept = 0 if distinct[u] < limit else 1 if distinct[u] == limit else _least_kept(seen, u, limit)
            weight[u] -= FORGOTTEN_SHARE * (weight[u] - 1)
            is_own, held = wanted[u] == v, color[wanted[u]]
            for c in range(colors):
                clashes = seen[u, c] if is_own else int(held == c)
                cost[c] += weight[u] * (clashes + (seen[u, c] < kept)) + NEW_COLOR_COST * (seen[u, c] == 0)
        color[v] = new = cost.argmin()
        for link in links:
            u = touched.members[link]
            distinct[u] += seen[u, new] == 0
            seen[u, new] += 1
            if new != old and not suspected[u]:
                suspects[pending[0]], suspected[u] = u, True
                pending[0] += 1
        work -= (len(links) + 4) * (colors + 15)


@kernel
def _least_kept(seen: NDArray[np.int32], u: int, limit: int) -> int:
    """Return how often the receiver sees its `limit`-th commonest colour."""
    count = 1
    while True:
        above = 0
        for c in range(seen.shape[1]):
            above += seen[u, c] > count
        if above < limit:
            return count
        count += 1
