"""A deployment is all the sources and clients. Once each has its channel and its source, it falls apart into media."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_planning.search.medium import Column, Medium, Schedule, rates_at, slot
from lcg_planning.search.pricing.aligned import aligned_block, is_loud_enough

NEPERS = np.log(10) / 10  # So many make a decibel of power.
THRESHOLD_SLACK = 5e-7  # A threshold counts as met this share short of it, which is within what the verifier allows.


class Assignment(NamedTuple):
    serving: Ints  # Each client's source
    channel: Ints  # Each source's channel


class Sent(NamedTuple):
    """This is a block apart from any medium, with the key of each stream's link."""

    share: float
    keys: Ints
    vectors: Floats


@dataclass(frozen=True, eq=False)
class Deployment:
    """`decibels[client, source]` is −inf where nothing was heard, and interference counts as `unheard_db` there.

    `serving` and `channel` are None where the planner chooses them. Every client is within reach of a source that may
    serve it, which takes `least_snr_db` after the margin. `table` has pairs of an SINR in dB and a rate.
    """

    decibels: Floats
    noise_db: float
    serving: Ints | None
    channel: Ints | None
    channels: int = 1
    table: list[tuple[float, float]] | None = None
    margin_db: float = 0.0
    least_snr_db: float = -np.inf
    least_power: float = 0.0
    unheard_db: float | None = None

    @property
    def clients(self) -> int:
        return len(self.decibels)

    @property
    def sources(self) -> int:
        return self.decibels.shape[1]

    def possible_links(self) -> tuple[Ints, Ints]:
        """Return the source and the client of each link that a plan may use."""
        if self.serving is not None:
            return self.serving, np.arange(self.clients)
        sources, clients = np.nonzero(self.decibels.T - self.noise_db - self.margin_db >= self.least_snr_db)
        return sources, clients

    def keys(self, sources: Ints, clients: Ints) -> Ints:
        return sources * self.clients + clients

    def clients_of(self, medium: Medium) -> Ints:
        return medium.keys % self.clients

    def sources_of(self, medium: Medium) -> Ints:
        return medium.keys[medium.first[:-1]] // self.clients

    def direct(self, sources: Ints, clients: Ints) -> Floats:
        return np.exp(NEPERS * (self.decibels[clients, sources] - self.noise_db - self.margin_db))

    def clean_rates(self, sources: Ints, clients: Ints) -> Floats:
        """Return what each link gets when it sends alone."""
        return rates_at(self.direct(sources, clients), *self.levels())

    def interference(self, sources: Ints, clients: Ints) -> Floats:
        """Return the linear gains over the noise with a row for each source, in one copy of that part of the matrix."""
        is_whole = np.array_equal(sources, np.arange(self.sources)) and np.array_equal(clients, np.arange(self.clients))
        gains = self.decibels.T.copy() if is_whole else self.decibels.T[sources[:, None], clients]
        gains = np.ascontiguousarray(gains, np.float64)
        if self.unheard_db is not None:
            gains[np.isinf(gains)] = self.unheard_db
        return np.exp(np.multiply(np.subtract(gains, self.noise_db, out=gains), NEPERS, out=gains), out=gains)

    def medium(self, sources: Ints, clients: Ints) -> Medium:
        """Return the medium of the links from these sources to these clients."""
        sources, clients = np.divmod(keys := np.sort(self.keys(sources, clients)), self.clients)
        distinct, first, source = np.unique(sources, return_index=True, return_inverse=True)
        cross = self.interference(distinct, clients)
        cross[source, np.arange(len(keys))] = 0
        direct, first = self.direct(sources, clients), np.append(first, len(keys))
        margin = 10 ** (self.margin_db / 10)
        return Medium(cross, direct, source, first, keys, float(self.least_power), margin, *self.levels())

    def media(self, assignment: Assignment) -> dict[int, Medium]:
        """Return the medium of each channel that is in use."""
        channels = assignment.channel[assignment.serving]
        members = {channel: np.flatnonzero(channels == channel) for channel in np.unique(channels).tolist()}
        return {channel: self.medium(assignment.serving[clients], clients) for channel, clients in members.items()}

    def levels(self) -> tuple[Floats, Floats]:
        """Return the thresholds and the rates of the table's useful rows, after silence."""
        levels = [(-np.inf, 0.0)] if self.table else []
        for decibels, rate in sorted(self.table or (), key=lambda row: (row[0], -row[1])):
            if rate > levels[-1][1]:
                levels.append((decibels, rate))
        thresholds, rates = np.array(levels).reshape(-1, 2).T.copy()
        return np.exp(NEPERS * thresholds) * (1 - THRESHOLD_SLACK), rates


def sent(medium: Medium, schedule: Schedule) -> list[Sent]:
    pairs = zip(schedule.shares.tolist(), schedule.blocks, strict=True)
    return [Sent(share, medium.keys[block.owners], block.vectors) for share, block in pairs]


def carried(medium: Medium, blocks: Iterable[Sent]) -> Schedule | None:
    """Send on this medium whatever it has of some blocks. A source keeps one of its links in each."""
    columns: list[Column] = []
    shares = []
    for share, keys, vectors in blocks:
        owners = medium.keys.searchsorted(keys).clip(max=medium.links - 1)
        there = np.flatnonzero((medium.keys[owners] == keys) & vectors.any(axis=1))
        there = there[owners[there].argsort(kind="stable")]
        sources = medium.source[owners[there]]
        there = there[owners[there] == owners[there][sources.searchsorted(sources)]]
        if share > 0 and len(there) and (block := _column(medium, owners[there], vectors[there])):
            columns.append(block)
            shares.append(share)
    return Schedule.of(columns, np.array(shares)) if columns else None


def _column(medium: Medium, owners: Ints, vectors: Floats) -> Column | None:
    if vectors.shape[1] == 1:
        power = np.bincount(owners, vectors[:, 0] ** 2, medium.links)
        block = slot(medium, np.where(power > 0, power.clip(medium.least_power, 1), 0))
        return block if block.rates.any() else None
    products = np.abs(vectors @ vectors.T) * (owners[:, None] == owners)
    if medium.has_table or (products > np.eye(len(owners)) + 1e-9).any():
        return None
    return block if is_loud_enough(medium, block := aligned_block(medium, owners, vectors)) else None
