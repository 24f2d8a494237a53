"""This is what a reader is told, what it gives back, and how that becomes the network or the gains that are needed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from lcg_core.errors import InputError
from lcg_core.problem.budget import with_budget
from lcg_core.problem.gains import Cut, Gains, check_direct_links, cut_gains
from lcg_core.problem.network import MAX_ARCS, Network
from lcg_core.text.wording import counted
from lcg_formats.numbers import number

TableFormat = Literal["table", "edges", "adjlist", "matrix", "survey", "metis", "xlsx", "notation"]
GraphFormat = Literal["dimacs", "graphml", "gexf", "gml", "pajek", "graph6", "dot"]
FormatName = Literal["json", "jsonl", TableFormat, GraphFormat, "npy", "npz", "mat", "octave", "mtx"]
PositionUnit = Literal["m", "km", "degrees"]

MAX_BYTES = 512 * 2**20  # This holds the largest matrix of gains: 8,000 × 8,000 doubles.
GAINS_FLAGS = ("gains", "threshold", "noise", "density", "noise_dbm", "power_dbm", "serving")


class ReadOptions(Cut):
    """These options settle what a file cannot always say about itself."""

    format: FormatName | None = Field(None, description="The format, where the name and content mislead.")
    direction: Literal["directed", "undirected"] | None = Field(None, description="Whether 'u v' is one arc or two.")
    transpose: bool | None = Field(None, description="Whether a matrix has a row for each source, not destination.")
    header: bool | None = Field(None, description="Whether the first line is a header or counts, and not a pair.")
    columns: str | None = Field(None, description="The source, receiver and any level, by name or from 1: 'a,b,rssi'.")
    roles: str | None = Field(None, description="What columns hold, as in 'need=traffic,temp=ignore'.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark, where 1,200 is unclear.")
    links: str | None = Field(None, description="The pairs of devices that carry messages: 'a>b,c>d'.")
    variable: str | None = Field(None, description="Which array of a .mat or .npz file, or which sheet.")
    stack: Literal["first", "last", "paths"] | None = Field(None, description="What an array's third axis counts.")
    side_information: bool = Field(False, description="The file says what receivers hold, not what they hear.")
    zeros: Literal["no-link", "0db"] | None = Field(None, description="What a zero among gains in dB stands for.")
    no_link: str | float | None = Field(None, description="What stands for no link, as in '100,ND', or 'none'.")
    unit: PositionUnit | None = Field(None, description="The unit of positions. Degrees have the latitude first.")

    @property
    def codes(self) -> list[float | str]:
        """These are the numbers that `no_link` names, and its words in lower case."""
        named = [] if self.no_link is None else str(self.no_link).lower().split(",")
        return [code if (real := number(code)) is None else real for code in map(str.strip, named) if code != "none"]

    def unused(self, kind: str, *flags: str) -> tuple[str, ...]:
        """Return a warning for each of `flags` that is set. It is no error, as one run can read several kinds."""
        given = [flag for flag in flags if getattr(self, flag) is not None and getattr(self, flag) is not False]
        return tuple(f"ignored --{flag.replace('_', '-')}, which does not apply to {kind}" for flag in given)


class Reading(ReadOptions):
    """This is all that a reader is told: the user's options, and what the program adds to them."""

    suffix: str = ""
    most_bytes: int = MAX_BYTES
    most_arcs: int = MAX_ARCS
    needs_gains: bool = False  # This only lets a limit be checked early. It never changes how a file is read.

    @property
    def expects_gains(self) -> bool:
        """Say whether a flag shows that the numbers are gains, and not a topology or pairs."""
        return any(getattr(self, flag) is not None for flag in GAINS_FLAGS)


NO_OPTIONS = Reading()


@dataclass(frozen=True, eq=False)
class Document:
    """This is a network as it was read.

    `fields` are a request's other keys. The first of `notes` says how a file was read, and the rest are doubts.
    `gains` are there if the network was cut from them. `side_information` is true if the input stated an index-coding
    problem. `network` is then its conflict graph: the complement of what was stated.
    """

    network: Network
    fields: dict[str, Any] = field(default_factory=dict)
    labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    gains: Gains | None = field(default=None, repr=False)
    side_information: bool = False


Found = Document | Gains  # This is what a reader gives: a network, or gains that a rule has yet to cut.


def to_document(found: Found, reading: Reading) -> Document:
    """Cut gains by the rule, and turn side information into the conflict graph."""
    if isinstance(found, Gains):
        if (found := to_gains(found, reading, direct_links=False)).serving == "any":
            raise InputError("only `lcg plan` chooses the sources: give a list, or strongest", "serving")
        if not (are_neighbours := _are_neighbours(found)):
            check_direct_links(found)
        found = _on_own_channels(found).by_link()
        network, (kept, *warnings) = cut_gains(found, reading)
        if are_neighbours:
            kept += "; no device hears itself, so each is a message and its direct link is taken for granted"
        how, *doubts = found.notes or ("read as gains in dB",)
        notes = (f"{how}; {kept}", *doubts, *warnings)
        found = Document(network, found.fields, found.labels, notes, None if are_neighbours else found)
    if found.side_information or not reading.side_information:
        return found
    how, *doubts = found.notes or ("read as a request",)
    how += "; taken as side information, so each receiver holds those messages and hears all the others"
    network = found.network.complement(reading.most_arcs)
    return replace(found, network=network, notes=(how, *doubts), gains=None, side_information=True)


def to_gains(found: Found, reading: ReadOptions, direct_links: bool = True) -> Gains:
    """Refuse a network that has no gains, and apply the options that hold for any format, unless it states its own.

    Without `direct_links`, the gains may be those between devices that hear each other, which make a graph but no plan.
    """
    if isinstance(found, Document):
        raise InputError("this says who hears whom, but not how strongly: gains or positions are needed", "gains_db")
    gains = found if found.serving or reading.serving is None else served(found.by_source(), reading.serving)
    if direct_links and gains.labels and _are_neighbours(gains):
        raise InputError("these devices hear each other. A plan needs a survey of the clients, or --links", "links")
    if gains.is_paired and (direct_links or not _are_neighbours(gains)):
        check_direct_links(gains)
    return with_budget(gains, reading.model_copy(update={"gains": "dbm"}) if reading.gains == "unsigned" else reading)


def served(gains: Gains, serving: str | Sequence[int | str]) -> Gains:
    """Give the gains an association. As text it is a rule, or the sources' names or numbers between commas."""
    if serving == "strongest" or serving == "any":
        return replace(gains, serving=serving)  # type: ignore[arg-type]
    if serving == "diagonal":
        serving = list(range(len(gains.decibels)))
    (clients, sources), given = gains.decibels.shape, serving.split(",") if isinstance(serving, str) else serving
    numbers = {str(n): n for n in range(sources)}
    if any(isinstance(item, str) for item in given):
        numbers |= {label: n for n, label in enumerate(gains.source_labels or ())}
    if unknown := [item for item in given if str(item).strip() not in numbers]:
        forms = "strongest, any, diagonal, or a source for each client"
        raise InputError(f"'serving' is {forms}, and {unknown[0]!r:.40} is none of the {sources} sources", "serving")
    if len(given) != clients:
        named = counted(len(given), "source")
        raise InputError(f"'serving' names {named}, for {counted(clients, 'client')}", "serving")
    return replace(gains, serving=[numbers[str(item).strip()] for item in given])


def _on_own_channels(gains: Gains) -> Gains:
    """Where a table states the channels, a client hears only the sources on its own source's."""
    if "channels" not in gains.defaults:
        return gains
    gains, channels = gains.by_source(), np.array(gains.defaults["channels"])
    is_shared = channels[gains.association(), None] == channels
    return replace(gains, decibels=np.where(is_shared, gains.decibels, -np.inf))


def _are_neighbours(gains: Gains) -> bool:
    """Say whether the rows and the columns are the same devices, as shows in a diagonal that is blank throughout."""
    is_blank = gains.is_paired and len(gains.decibels) > 1 and np.isinf(gains.decibels.diagonal()).all()
    return bool(is_blank and gains.source_labels in (None, gains.labels))
