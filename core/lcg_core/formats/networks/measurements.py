"""This turns readings of the level between two devices into the gains between links."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.formats.names import DESTINATION, as_labels
from lcg_core.formats.networks.links import ASK_FOR_LINKS, Links, device_roles, links_by_name, stated_links
from lcg_core.formats.networks.units import in_decibels
from lcg_core.problem.gains import Gains, check_links
from lcg_core.problem.network import Ints
from lcg_core.text.wording import counted


@dataclass(frozen=True)
class Measurements:
    """`levels[k]` was read at device `ends[k, 1]` from device `ends[k, 0]`. It is NaN if nothing was heard."""

    devices: Sequence[str]
    ends: Ints
    levels: NDArray[Any]
    caption: str = ""
    doubts: tuple[str, ...] = ()


def read_measurements(measured: Measurements, reading: Reading) -> Gains:
    """Average each pair's readings as powers. A pair without a reading is no link."""
    ends, count = measured.ends, len(measured.devices)
    if (roles := device_roles(measured.devices)) is not None and (roles[ends[:, 0]] == DESTINATION).all():
        ends = ends[:, ::-1]
    if reading.direction == "undirected":
        ends = np.concatenate([ends, ends[:, ::-1]])
    links = _links(measured.devices, ends, reading)
    check_links(len(links.ends))
    codes = ends[:, 0] * count + ends[:, 1]
    direct = np.isin(codes, links.ends[:, 0] * count + links.ends[:, 1])
    decibels, (taken, *doubts) = in_decibels(np.resize(measured.levels, len(ends)), direct, reading, measured.caption)

    (sources, column), (destinations, row) = (np.unique(side, return_inverse=True) for side in links.ends.T)
    used = np.isin(ends[:, 0], sources) & np.isin(ends[:, 1], destinations) & np.isfinite(decibels)
    cells = np.searchsorted(destinations, ends[used, 1]) * len(sources) + np.searchsorted(sources, ends[used, 0])
    heard, which, repeats = np.unique(cells, return_inverse=True, return_counts=True)
    strongest = np.full(len(heard), -np.inf)  # Powers are taken relative to it, so that a lone reading stays exact.
    np.maximum.at(strongest, which, decibels[used])
    means = np.full((len(destinations), len(sources)), -np.inf)
    relative = np.bincount(which, 10 ** ((decibels[used] - strongest[which]) / 10), len(heard))
    means.flat[heard] = strongest + 10 * np.log10(relative / repeats)
    gains = means[np.ix_(row, column)]

    if (dead := np.flatnonzero(np.isinf(gains.diagonal()))).size:
        source, destination = (measured.devices[end] for end in links.ends[dead[0]])
        raise InputError(f"there is no reading from {source!r:.40} to {destination!r:.40}: {ASK_FOR_LINKS}", "links")
    note = f"read as {counted(len(measured.levels), 'measurement')} of {taken}, {links.how}"
    note += "; repeats of a pair are averaged as powers, not in dB" * bool((repeats > 1).any())
    notes = (note, *doubts, *measured.doubts)
    names, shared = as_labels([measured.devices[source] for source in links.ends[:, 0]]), links.shared_sources
    return Gains(gains, reading.noise or 0.0, links.labels, notes, shared_sources=shared, source_labels=names)


def _links(devices: Sequence[str], ends: Ints, reading: Reading) -> Links:
    if reading.links:
        return stated_links(reading.links, devices)
    if links := links_by_name(devices):
        return links
    if not (ends[:, 0] == ends[:, 1]).any():
        raise InputError(f"these are levels between devices, with no direct links among them: {ASK_FOR_LINKS}", "links")
    return Links(np.column_stack([np.arange(len(devices))] * 2), as_labels(devices), "source i serving destination i")
