"""This is what a reader is told, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field

from lcg_core.problem.gains import Cut, Gains
from lcg_core.problem.network import MAX_ARCS, Network
from lcg_core.problem.propagation import Floats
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

    @property
    def gains_db(self) -> Floats | None:
        """These are the gains in dB, by destination and source, if the network was cut from some."""
        return None if self.gains is None else self.gains.decibels


Found = Document | Gains  # This is what a reader gives: a network, or gains that a rule has yet to cut.
