"""This turns readings of the level between two devices into the gains between links."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.formats.names import DESTINATION, SOURCE, SURVEY_WORDS, as_labels, role_in, survey_role, words
from lcg_core.formats.networks.links import (
    ASK_FOR_LINKS,
    Links,
    device_roles,
    is_spelt_out,
    links_by_name,
    stated_links,
)
from lcg_core.formats.networks.units import in_decibels
from lcg_core.problem.gains import Gains, check_links
from lcg_core.problem.network import Ints
from lcg_core.text.wording import counted


@dataclass(frozen=True)
class Measurements:
    """`levels[k]` was read at device `ends[k, 1]` from device `ends[k, 0]`. It is NaN if nothing was heard.

    `names` are what the file calls the two ends, such as `bssid` and `client`.
    """

    devices: Sequence[str]
    ends: Ints
    levels: NDArray[Any]
    caption: str = ""
    doubts: tuple[str, ...] = ()
    names: tuple[str, str] | None = None


def read_measurements(measured: Measurements, reading: Reading) -> Gains:
    """Average each pair's readings as powers. A pair without a reading is no link."""
    devices, ends, count = measured.devices, measured.ends, len(measured.devices)
    if (roles := device_roles(devices)) is not None and (roles[ends[:, 0]] == DESTINATION).all():
        ends = ends[:, ::-1]
    links = _links(measured, ends, reading)
    if reading.direction == "undirected" and links:
        ends = np.concatenate([ends, ends[:, ::-1]])
    sources, destinations = (np.unique(side) for side in (links.ends if links else ends).T)
    check_links(len(links.ends if links else destinations), reading.needs_gains)
    check_links(len(sources))
    direct = np.isin(ends @ [count, 1], links.ends @ [count, 1] if links else [])
    decibels, scale, (taken, *doubts) = in_decibels(
        np.resize(measured.levels, len(ends)), direct, reading, measured.caption
    )

    used = np.isin(ends[:, 0], sources) & np.isin(ends[:, 1], destinations) & np.isfinite(decibels)
    cells = np.searchsorted(destinations, ends[used, 1]) * len(sources) + np.searchsorted(sources, ends[used, 0])
    heard, which, repeats = np.unique(cells, return_inverse=True, return_counts=True)
    strongest = np.full(len(heard), -np.inf)  # Powers are taken relative to it, so that a lone reading stays exact.
    np.maximum.at(strongest, which, decibels[used])
    means = np.full((len(destinations), len(sources)), -np.inf)
    relative = np.bincount(which, 10 ** ((decibels[used] - strongest[which]) / 10), len(heard))
    means.flat[heard] = strongest + 10 * np.log10(relative / repeats)

    how = links.how if links else f"a survey of {counted(len(means), 'client')} and {counted(len(sources), 'source')}"
    note = f"read as {counted(len(measured.levels), 'measurement')} of {taken}, {how}"
    note += "; repeats of a pair are averaged as powers, not in dB" * bool((repeats > 1).any())
    notes = (note, *doubts, *measured.doubts)
    gains = Gains(means, notes=notes, scale=scale)
    if not links:
        clients, names = (as_labels([devices[i] for i in side]) for side in (destinations, sources))
        return replace(gains, labels=clients, source_labels=names, serving=None if reading.serving else "strongest")
    means = means[np.ix_(np.searchsorted(destinations, links.ends[:, 1]), np.searchsorted(sources, links.ends[:, 0]))]
    if (dead := np.flatnonzero(np.isinf(means.diagonal()))).size and direct.any() | bool(reading.links):
        source, destination = (devices[end] for end in links.ends[dead[0]])
        raise InputError(f"there is no reading from {source!r:.40} to {destination!r:.40}: {ASK_FOR_LINKS}", "links")
    names = as_labels([devices[source] for source in links.ends[:, 0]])
    return replace(gains, decibels=means, labels=links.labels, shared_sources=links.shared_sources, source_labels=names)


def _links(measured: Measurements, ends: Ints, reading: Reading) -> Links | None:
    """Return the links between the devices, or None for a survey, in which no pair is a link as it stands."""
    devices, names = measured.devices, measured.names or ("", "")
    if reading.links:
        return stated_links(reading.links, devices)
    # Access points and clients may each be numbered from 1, and AP1 need not serve client1.
    are_surveyed = [survey_role(name) for name in names] == [SOURCE, DESTINATION] != [role_in(words(n)) for n in names]
    if are_surveyed and not (links_by_name(devices) and all(map(is_spelt_out, devices))):
        return None
    if (links := links_by_name(devices)) and reading.serving is None:
        return links
    if not np.intersect1d(*ends.T).size:
        if measured.names or reading.columns or device_roles(devices) is not None:
            return None
        raise InputError(
            "no device both sends and receives, as in a survey, and either column could hold the sources: "
            "start --columns 1,2 or --columns 2,1 with them",
            "columns",
        )
    are_neighbours = any(
        all(SURVEY_WORDS[SOURCE] & set(words(n)) for n in side) for side in (devices, names[:1], names[1:])
    )
    if not ((ends[:, 0] == ends[:, 1]).any() or (are_neighbours and not reading.needs_gains)):
        raise InputError(f"these are levels between devices, with no direct links among them: {ASK_FOR_LINKS}", "links")
    return Links(np.column_stack([np.arange(len(devices))] * 2), as_labels(devices), "source i serving destination i")
