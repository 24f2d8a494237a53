"""Where a file names devices and not messages, this finds which pairs of devices carry the messages."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.names import DESTINATION, SOURCE, as_labels, device, natural, role_in, words
from lcg_core.problem.network import Ints

ASK_FOR_LINKS = "say which pairs carry messages, as in --links 'a>b,c>d'"


@dataclass(frozen=True)
class Links:
    """`ends[message]` holds the numbers of its source and its destination among the devices."""

    ends: Ints
    labels: tuple[str, ...] | None
    how: str

    @property
    def shared_sources(self) -> Ints | None:
        """This is each message's source, if some messages share one."""
        distinct, sources = np.unique(self.ends[:, SOURCE], return_inverse=True)
        return sources if len(distinct) < len(sources) else None


def stated_links(text: str, devices: Sequence[str]) -> Links:
    """Read `--links`. A colon or a hyphen may stand for the arrow, wherever both its sides then name devices."""
    number, ends = {name: i for i, name in enumerate(devices)}, []
    for item in re.split(r"\s*[,;]\s*", text.strip(" ,;")):
        splits = [
            (item[: mark.start()].strip(), item[mark.end() :].strip()) for mark in re.finditer("->|[>:-]", item[:200])
        ]
        if len(known := [(number[a], number[b]) for a, b in splits if a in number and b in number]) != 1:
            raise InputError(f"--links: {item!r:.60} is not SOURCE>DESTINATION with two devices of the file", "links")
        ends += known
    if len(set(ends)) < len(ends):
        raise InputError("--links names a pair twice", "links")
    if both := {a for a, b in ends if a != b} & {b for a, b in ends if a != b}:
        raise InputError(f"--links: {devices[min(both)]!r:.40} cannot send and receive at the same time", "links")
    return Links(
        np.array(ends), tuple(f"{devices[a]}>{devices[b]}" for a, b in ends), "the links being those of --links"
    )


def device_roles(devices: Sequence[str]) -> Ints | None:
    """Return each device's role, if every name is like `tx1` or `rx1` and both roles occur."""
    roles = []
    for name in devices:
        if not (found := device(name)):
            return None
        roles.append(found[0])
    return np.array(roles) if len(set(roles)) == 2 else None


def links_by_name(devices: Sequence[str]) -> Links | None:
    """Pair `tx1` with `rx1`, and so on. Return None unless that gives every device exactly one partner."""
    number = {found: i for i, name in enumerate(devices) if (found := device(name))}
    names = sorted({link for _, link in number}, key=natural)
    if not len(devices) == len(number) == 2 * len(names):
        return None
    ends = np.array([(number[SOURCE, link], number[DESTINATION, link]) for link in names])
    return Links(ends, as_labels(names), f"{devices[ends[0, 0]]!r:.40} serving {devices[ends[0, 1]]!r:.40} and so on")


def is_spelt_out(name: str) -> bool:
    """Say whether a device's name has a word such as `tx`, where `T1` could be any message's label."""
    return role_in(words(name)) is not None
