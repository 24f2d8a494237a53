"""An episode's whole state as one vector of fixed length, because RLlib has no graph space.

It is one int32 vector rather than a dictionary: RLlib walks every leaf of every step in Python.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.problem.network import HEARD_BY, HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import EPISODE, MESSAGE, Batch, catalogue, offsets, open_nodes, opening
from lcg_envs.instance import Constraint, Instance, Rules
from lcg_envs.vectors import OFFERED

Rows = NDArray[np.int32]

HEAD = EPISODE.itemsize // 4
BODY = MESSAGE.itemsize // 4


@dataclass(frozen=True)
class Padding:
    """A row holds the EPISODE record, `messages` MESSAGE records, then a bit matrix of who hears whom."""

    messages: int = 64
    candidates: int = OFFERED

    @property
    def width(self) -> int:
        return HEAD + self.messages * (BODY + self._words)

    def fits(self, instance: Instance) -> bool:
        return instance.graph.messages <= self.messages and instance.candidates <= self.candidates

    def pack(self, instance: Instance, seed: int, rules: Rules) -> Rows:
        """Return the row of a new episode."""
        if not self.fits(instance):
            raise InputError(
                f"an instance of {instance.graph.messages} messages and {instance.candidates} candidates "
                f"does not fit the padding of {self.messages} and {self.candidates}"
            )
        hears = np.zeros((self.messages, 32 * self._words), dtype=bool)
        sources, receivers = instance.graph.arcs.T
        hears[receivers, sources] = True
        if instance.constraint == Constraint.COLORING:
            hears[sources, receivers] = True
        row = np.zeros(self.width, np.int32)
        row[:HEAD] = opening(instance, seed, rules)
        open_nodes(instance, row[HEAD : HEAD + instance.graph.messages * BODY].view(MESSAGE))
        row[HEAD + self.messages * BODY :] = np.packbits(hears, bitorder="little").view("<i4")
        return row

    def unpack(self, rows: Rows) -> Batch:
        """Return a batch with its own copy of the state in `rows`."""
        episodes = rows[:, :HEAD].copy().view(EPISODE)[:, 0]
        messages = self._records(rows)[self.present(episodes)].view(MESSAGE)[:, 0]
        first = offsets(episodes["nodes"])
        hears = rows[:, HEAD + self.messages * BODY :].reshape(len(rows), self.messages, self._words).copy()
        start, neighbor, direction = _links(hears, first)
        return Batch(episodes, messages, first, start, neighbor, direction, *catalogue(episodes))

    def store(self, batch: Batch, rows: Rows) -> None:
        """Write back the state of a batch that came from `rows`."""
        rows[:, :HEAD] = batch.episodes.view(np.int32).reshape(-1, HEAD)
        self._records(rows)[self.present(batch.episodes)] = batch.messages.view(np.int32).reshape(-1, BODY)

    def present(self, episodes: NDArray[Any]) -> NDArray[np.bool_]:
        """Say which places hold a real message, in an array of shape (episodes, messages)."""
        return np.arange(self.messages) < episodes["nodes"][:, None]

    @property
    def _words(self) -> int:
        return -(-self.messages // 32)

    def _records(self, rows: Rows) -> Rows:
        return rows[:, HEAD : HEAD + self.messages * BODY].reshape(len(rows), self.messages, BODY)


@kernel
def _links(hears: Rows, first: Ints) -> tuple[Ints, Ints, NDArray[np.uint8]]:
    room = 1
    for e in range(len(hears)):
        room += (first[e + 1] - first[e]) ** 2
    start = np.zeros(first[-1] + 1, np.int64)
    neighbor, direction = np.empty(room, np.int64), np.empty(room, np.uint8)
    links = 0
    for e in range(len(hears)):
        for v in range(first[e + 1] - first[e]):
            for u in range(first[e + 1] - first[e]):
                inward, outward = hears[e, v, u >> 5] >> (u & 31) & 1, hears[e, u, v >> 5] >> (v & 31) & 1
                neighbor[links], direction[links] = first[e] + u, inward * HEARS + outward * HEARD_BY
                links += inward | outward
            start[first[e] + v + 1] = links
    return start, neighbor[:links], direction[:links]
