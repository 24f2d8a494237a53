"""This says in words how a file was read, for `lcg inspect` and for the page's upload."""

from dataclasses import replace
from itertools import islice

import numpy as np

from lcg_core.problem.gains import suggestion
from lcg_core.problem.network import MUTUAL, Network
from lcg_core.text.wording import counted
from lcg_formats.reading import Document, Gains

SHOWN = 5  # This many labels, receivers or sources are enough to check against the file by eye.


def describe(found: Document | Gains) -> list[str]:
    """Return the notes on reading, and then lines on the size, the labels, the gains and the first few arcs."""
    gains = found if isinstance(found, Gains) else found.gains
    size = len(found.decibels) if isinstance(found, Gains) else found.network.messages
    lines = [*found.notes, _size(found) if isinstance(found, Document) else f"size: {counted(size, 'link')}"]
    lines.append(f"labels: {_first(list(found.labels))}" if found.labels else f"labels: none, so 0 to {size - 1}")
    if gains and gains.source_labels:
        lines.append(f"sources: {', '.join(dict.fromkeys(gains.source_labels))}")
    if gains:
        lines.append(_levels(gains))
    return lines + (_arcs(found) if isinstance(found, Document) else [suggestion(found.decibels, found.noise_db)])


def _size(document: Document) -> str:
    network = document.network
    if network.holding and not network.groupcast:  # Count what the side information leaves.
        pairs, held = network.messages * (network.messages - 1), Network(network.messages, network.links)
        arcs, mutual = pairs - len(held.arcs), pairs - len(held.directions)
    else:
        arcs, mutual = len(network.arcs), int(np.count_nonzero(network.directions == MUTUAL))
    size = f"size: {counted(network.messages, 'message')} and {counted(arcs, 'arc')}"
    if needs := network.stated_needs:
        size += f", for {counted(len(set(needs.receivers.tolist())), 'receiver')}"
    if arcs == mutual:
        return f"{size}; every conflict goes both ways" if arcs else size
    return f"{size}; conflicts go one way in {counted(arcs - mutual, 'pair')}, and both ways in {mutual // 2:,}"


def _levels(gains: Gains) -> str:
    heard = np.isfinite(gains.decibels)
    heard[np.arange(len(heard)), gains.association()] = False
    levels = gains.direct_db(), gains.decibels[heard]
    direct, others = (f"{a.min():.1f} to {a.max():.1f} dB" if a.size else "none" for a in levels)
    return f"gains: direct {direct}, cross {others}, noise {gains.noise_db:g} dB"


def _arcs(document: Document) -> list[str]:
    network = replace(document.network, labels=document.labels)
    (wanted, receivers), lines = network.wants, []
    for k in islice((k for k in range(len(wanted)) if len(network.heard_at(k))), SHOWN):
        who = f"the receiver of {network.message_name(wanted[k])}"
        if network.stated_needs or network.receiver_labels:
            who = f"receiver {network.receiver_name(receivers[k])} wants {network.message_name(wanted[k])}, and"
        lines.append(f"{who} hears {_first(list(map(network.message_name, network.heard_at(k))))}")
    return lines


def _first(names: list[str]) -> str:
    shown = ", ".join(names[:SHOWN])
    return f"{shown} and {len(names) - SHOWN:,} more" if len(names) > SHOWN else shown
