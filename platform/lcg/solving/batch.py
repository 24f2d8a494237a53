"""Solve the networks of some files in this process, in input order. A bad one gets an error in its place."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lcg.solving.dispatch import MOST_TOGETHER, Watch, solve_requests, works_together
from lcg.solving.request import Request
from lcg.solving.results.region import Region
from lcg.solving.results.result import Result
from lcg_core.errors import InputError
from lcg_core.problem.network import Network
from lcg_core.runtime.compiling import now
from lcg_formats.reading import Document, Entry, Gains, ReadOptions, files_in, read_entries
from lcg_planning.plan import Plan

Item = Entry | InputError  # The error of a file that could not be opened keeps its place in the order.

# Small requests are parsed a group ahead, which is quicker than one at a time. These keep a group's memory small.
GROUP_NETWORKS = 64
GROUP_CHARACTERS = 100_000
JSON_FORMATS = ("json", "jsonl")


@dataclass(frozen=True)
class Solved:
    """This is what became of one entry. `outcome` is an error message for bad input."""

    place: str
    outcome: Result | Plan | Region | str
    notes: tuple[str, ...] = ()  # How the entry was read
    network: Network | Gains | None = None  # It stays behind in a worker.


def gather(paths: Sequence[Path], reading: ReadOptions) -> list[Item]:
    items: list[Item] = []
    for path in paths:
        for file in files_in(path):
            try:
                items += read_entries(file, reading)
            except InputError as error:
                items.append(error)
    return items


def solve_here(
    items: Sequence[Item], defaults: Mapping[str, Any], stop: threading.Event, watch: Watch | None = None
) -> Iterator[Solved]:
    """Yield what became of each item. Once `stop` is set, those in hand get their best so far, and no other begins."""
    together = works_together(defaults)
    for group in chunks(items, MOST_TOGETHER) if together else _small_groups(items):
        if stop.is_set():
            return
        parsed = [_parsed(item, defaults) for item in group]
        outcomes = solve_requests([one[1] for one in parsed if isinstance(one, tuple)], stop=stop, watch=watch)
        for one in parsed:
            if isinstance(one, Solved):
                yield one
                continue
            (place, request, notes), outcome = one, next(outcomes)
            answer = f"{place}: {outcome}" if isinstance(outcome, InputError) else outcome
            yield Solved(place, answer, notes, request.network)
            if stop.is_set() and not together:
                return


def chunks(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[begin : begin + size] for begin in range(0, len(items), size))


def notes_of(entry: Entry, document: Document) -> tuple[str, ...]:
    """The networks of a stack are all read alike, so the first says how, and the others add only their doubts."""
    return document.notes[1:] if entry.index and entry.format not in JSON_FORMATS else document.notes


def _parsed(item: Item, defaults: Mapping[str, Any]) -> tuple[str, Request, tuple[str, ...]] | Solved:
    if isinstance(item, InputError):
        return Solved("", str(item))
    began = now()
    try:
        document = item.document()
        return item.place, Request.of(document, defaults, now() - began), notes_of(item, document)
    except InputError as error:
        return Solved(item.place, f"{item.place}: {error}")


def _small_groups(items: Sequence[Item]) -> Iterator[list[Item]]:
    """Group neighbouring JSON requests. Any other file stands alone, as its length does not tell its network's size."""
    group: list[Item] = []
    size = 0
    for item in items:
        length = len(item.content) if isinstance(item, Entry) and item.format in JSON_FORMATS else GROUP_CHARACTERS
        if group and (size + length > GROUP_CHARACTERS or len(group) == GROUP_NETWORKS):
            yield group
            group, size = [], 0
        group.append(item)
        size += length
    if group:
        yield group
