"""Where a file names devices and not messages, this finds the links between them, and their gains from readings."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains, check_links
from lcg_core.problem.network import Ints
from lcg_core.text.wording import counted
from lcg_formats.document import Reading
from lcg_formats.names import DESTINATION, SOURCE, as_labels, device, natural
from lcg_formats.networks.units import in_decibels

ASK_FOR_LINKS = "say with --links which pairs carry messages, in the form SOURCE>RECEIVER,SOURCE>RECEIVER"


class Links(NamedTuple):
    """`ends[message]` holds the numbers of its source and its destination among the devices."""

    ends: Ints
    labels: tuple[str, ...] | None
    how: str = ""


def stated_links(text: str, devices: Sequence[str]) -> Links:
    """Read `--links`. A colon or a hyphen may stand for the arrow, wherever both its sides then name devices."""
    number, ends = {name: i for i, name in enumerate(devices)}, []
    for item in re.split(r"\s*[,;]\s*", text.strip(" ,;")):
        splits = [(item[: m.start()].strip(), item[m.end() :].strip()) for m in re.finditer("->|[>:-]", item[:200])]
        if len(known := [(number[a], number[b]) for a, b in splits if a in number and b in number]) != 1:
            raise InputError(f"--links: {item!r:.60} is not SOURCE>DESTINATION with two devices of the file", "links")
        ends += known
    if len(set(ends)) < len(ends):
        raise InputError("--links names a pair twice", "links")
    if both := {a for a, b in ends if a != b} & {b for a, b in ends if a != b}:
        raise InputError(f"--links: {devices[min(both)]!r:.40} cannot send and receive at the same time", "links")
    return Links(np.array(ends), tuple(f"{devices[a]}>{devices[b]}" for a, b in ends), "with the links of --links")


def device_ends(devices: Sequence[str]) -> Ints | None:
    """Return each device's end, if every name is like `tx1` or `rx1` and both ends occur."""
    ends = [found[0] for found in takewhile(bool, map(device, devices)) if found]
    return np.array(ends) if len(ends) == len(devices) and len(set(ends)) == 2 else None


def links_by_name(devices: Sequence[str]) -> Links | None:
    """Pair `tx1` with `rx1`, and so on. Return None unless that gives every device exactly one partner."""
    number = {found: i for i, name in enumerate(devices) if (found := device(name))}
    names = sorted({link for _, link in number}, key=natural)
    if not len(devices) == len(number) == 2 * len(names):
        return None
    ends = np.array([(number[SOURCE, link], number[DESTINATION, link]) for link in names])
    return Links(ends, as_labels(names), f"{devices[ends[0, 0]]!r:.40} serving {devices[ends[0, 1]]!r:.40} and so on")


def read_measurements(
    devices: Sequence[str], ends: Ints, levels: Any, caption: str, reading: Reading, links: Links | None = None
) -> tuple[Gains, Ints, Ints]:
    """Average each pair's readings as powers. Return the gains, and the devices of their sources and of their rows.

    `levels[k]` was read at device `ends[k, 1]` from device `ends[k, 0]`. Without `links` they are a survey.
    """
    links = stated_links(reading.links, devices) if reading.links else links
    if reading.direction == "undirected" and links:
        ends = np.concatenate([ends, ends[:, ::-1]])
    sources, destinations = (np.unique(side) for side in (links.ends if links else ends).T)
    check_links(len(links.ends if links else destinations), reading.needs_gains)
    check_links(len(sources))
    direct = np.isin(ends @ [len(devices), 1], links.ends @ [len(devices), 1] if links else [])
    gains = in_decibels(np.resize(levels, len(ends)), direct, reading, caption)

    used = np.isin(ends[:, 0], sources) & np.isin(ends[:, 1], destinations) & np.isfinite(gains.decibels)
    cells = np.searchsorted(destinations, ends[used, 1]) * len(sources) + np.searchsorted(sources, ends[used, 0])
    heard, which, repeats = np.unique(cells, return_inverse=True, return_counts=True)
    strongest = np.full(len(heard), -np.inf)  # Powers are taken relative to it, so that a lone reading stays exact.
    np.maximum.at(strongest, which, gains.decibels[used])
    means = np.full((len(destinations), len(sources)), -np.inf)
    relative = np.bincount(which, 10 ** ((gains.decibels[used] - strongest[which]) / 10), len(heard))
    means.flat[heard] = strongest + 10 * np.log10(relative / repeats)

    how = links.how if links else f"a survey of {counted(len(means), 'client')} and {counted(len(sources), 'source')}"
    note = f"read as {counted(len(levels), 'measurement')} of {gains.notes[0]}, {how}"
    if (repeats > 1).any():
        note += "; repeats of a pair are averaged as powers, not in dB"
    gains = replace(gains, decibels=means, notes=(note, *gains.notes[1:]), has_blanks=len(heard) < means.size)
    if links:
        sources, destinations, rows, columns = *links.ends.T, destinations, sources
        means = means[np.ix_(rows.searchsorted(destinations), columns.searchsorted(sources))]
        if (dead := np.flatnonzero(np.isinf(means.diagonal()))).size and (direct.any() or reading.links):
            pair = " to ".join(f"{devices[end]!r:.40}" for end in links.ends[dead[0]])
            raise InputError(f"there is no reading from {pair}: {ASK_FOR_LINKS}", "links")
        shared = columns.searchsorted(sources) if len(columns) < len(sources) else None
        gains = replace(gains, decibels=means, shared_sources=shared)
    clients, names = (as_labels([devices[i] for i in side]) for side in (destinations, sources))
    serving: Any = None if links or reading.serving else "strongest"
    gains = replace(gains, labels=links.labels if links else clients, source_labels=names, serving=serving)
    return gains, sources if gains.shared_sources is None else np.unique(sources), destinations
