"""A need is a message at one of the receivers that want it, with the messages that interfere there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


class Adjacency(NamedTuple):
    """These are compressed sparse rows: row `v` is `members[start[v]:start[v + 1]]`."""

    start: Ints
    members: Ints

    @classmethod
    def from_pairs(cls, size: int, rows: Ints, columns: Ints) -> "Adjacency":
        """Make `size` ascending rows without repeats, of members below `size`."""
        rows, columns = np.divmod(distinct(rows * size + columns), size)
        return cls(np.searchsorted(rows, np.arange(size + 1)), columns)

    @classmethod
    def grouping(cls, size: int, rows: Ints, members: Ints) -> "Adjacency":
        """Make `size` rows, whose members keep the order in which they are given."""
        order = np.argsort(rows, kind="stable")
        return cls(np.searchsorted(rows[order], np.arange(size + 1)), members[order])

    def row(self, v: int) -> Ints:
        return self.members[self.start[v] : self.start[v + 1]]

    def degrees(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    def pairs(self, rows: Ints | None = None) -> tuple[Ints, Ints]:
        """List the members of `rows`, or of every row, after the place in `rows` that each belongs to."""
        counts = self.degrees() if rows is None else self.start[rows + 1] - self.start[rows]
        places = np.arange(len(counts)).repeat(counts)
        if rows is None:
            return places, self.members
        return places, self.members[np.arange(len(places)) + (self.start[rows + 1] - counts.cumsum())[places]]


class Wants(NamedTuple):
    """Need `k` is message `wanted[k]` at receiver `receivers[k]`."""

    wanted: Ints
    receivers: Ints


class Needs(NamedTuple):
    """Need `k` is message `wanted[k]` at receiver `receivers[k]`, which also hears the messages `heard.row(k)`.

    Need `v` is the first need of message `v`, and in unicast there are no others.
    `touched.row(v)` lists the needs that a change to message `v` touches: its own, and then those that hear it.
    """

    wanted: Ints
    receivers: Ints
    heard: Adjacency
    touched: Adjacency

    @classmethod
    def of(cls, messages: int, wanted: Ints, receivers: Ints, heard: Adjacency) -> "Needs":
        hearing, interfering = heard.pairs()
        touching = np.append(wanted, interfering), np.append(np.arange(len(wanted)), hearing)
        return cls(wanted, receivers, heard, Adjacency.grouping(messages, *touching))

    def of_message(self, v: int) -> Ints:
        touched = self.touched.row(v)
        return touched[self.wanted[touched] == v]

    def at(self, v: int, receiver: int | None) -> int | None:
        """Return the need of message `v` at a receiver, by default its first, or None if that one does not want it."""
        return (
            v if receiver is None else next((int(k) for k in self.of_message(v) if self.receivers[k] == receiver), None)
        )


def distinct(codes: Ints) -> Ints:
    """Sort and drop repeats, faster than `np.unique` on the short and already sorted arrays that most networks have."""
    if not np.count_nonzero(codes[1:] <= codes[:-1]):
        return codes
    codes = np.sort(codes)
    return codes[np.concatenate([[True], codes[1:] != codes[:-1]])]
