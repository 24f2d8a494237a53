"""This is what a reader is told, and what it gives back."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field

from lcg_core.problem.gains import Cut, Gains
from lcg_core.problem.network import MAX_ARCS, Network
from lcg_core.problem.propagation import Floats

TableFormat = Literal["table", "edges", "adjlist", "matrix", "survey", "metis", "xlsx"]
GraphFormat = Literal["dimacs", "graphml", "gexf", "gml", "pajek", "graph6", "dot"]
ArrayFormat = Literal["npy", "npz", "mat", "octave", "mtx"]
FormatName = Literal["json", "jsonl", TableFormat, GraphFormat, ArrayFormat]
PositionUnit = Literal["m", "km", "degrees"]

MAX_BYTES = 512 * 2**20  # This holds the largest matrix of gains: 8,000 × 8,000 doubles.
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
GAINS_FLAGS = ("gains", "threshold", "noise", "density", "noise_dbm", "power_dbm", "serving")


class ReadOptions(Cut):
    """These options settle what a file cannot always say about itself."""

    format: FormatName | None = Field(
        None, description="How to read the file. By default from the extension and the content."
    )
    direction: Literal["directed", "undirected"] | None = Field(
        None, description="Whether a pair 'u v' is one arc (v hears u), or a conflict both ways."
    )
    transpose: bool | None = Field(None, description="Whether a matrix has a row for each source, not destination.")
    header: bool | None = Field(
        None, description="Whether the first line of a list is a header or counts, and not a pair."
    )
    columns: str | None = Field(
        None, description="The source's, the receiver's and any level's column, by name or from 1: 'a,b,rssi'."
    )
    links: str | None = Field(None, description="The pairs of devices that carry messages: 'a>b,c>d'.")
    variable: str | None = Field(None, description="Which array of a .mat or .npz file, or which sheet.")
    stack: Literal["first", "last", "paths"] | None = Field(
        None, description="Which axis of an array counts its networks, or that its third axis holds one's paths."
    )
    side_information: bool = Field(
        False, description="The file says which messages each receiver holds (index coding), not which it hears."
    )
    zeros: Literal["no-link", "0db"] | None = Field(None, description="What a zero among gains in dB stands for.")
    no_link: str | float | None = Field(
        None, description="The numbers or words that stand for no link, as in '100,ND'. With 'none', no number does."
    )
    unit: PositionUnit | None = Field(None, description="The unit of positions. Degrees have the latitude first.")

    @property
    def codes(self) -> list[float | str]:
        """These are the numbers that `no_link` names, and its words in lower case."""
        named = [] if self.no_link in (None, "none") else str(self.no_link).replace("−", "-").lower().split(",")
        return [float(code) if NUMBER.fullmatch(code) else code for code in map(str.strip, named)]

    def unused(self, kind: str, *flags: str) -> tuple[str, ...]:
        """Return a warning for each of `flags` that is set. It is no error, as one run can read several kinds."""
        given = [flag for flag in flags if getattr(self, flag) is not None and getattr(self, flag) is not False]
        return tuple(f"ignored --{flag.replace('_', '-')}, which does not apply to {kind}" for flag in given)


class Reading(ReadOptions):
    """This is all that a reader is told: the user's options, and what the program adds to them."""

    suffix: str = ""
    most_bytes: int = MAX_BYTES
    most_arcs: int = MAX_ARCS
    needs_gains: bool = False

    @property
    def expects_gains(self) -> bool:
        """Say whether the caller or a flag shows that the numbers are gains, and not a topology or pairs."""
        return self.needs_gains or any(getattr(self, flag) is not None for flag in GAINS_FLAGS)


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

    @property
    def gains_db(self) -> Floats | None:
        """These are the gains in dB, by destination and source, if the network was cut from some."""
        return None if self.gains is None else self.gains.decibels


Found = Document | Gains  # This is what a reader gives: a network, or gains that a rule has yet to cut.
