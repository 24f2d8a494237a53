"""What a reader is told, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field

from lcg_core.channel import Floats
from lcg_core.format_names import FormatName
from lcg_core.gains import Cut, Gains
from lcg_core.network import Network

MAX_BYTES = 512 * 2**20
GAINS_FLAGS = ("gains", "threshold", "noise", "density")


class ReadOptions(Cut):
    """What a file cannot always say about itself."""

    format: FormatName | None = Field(None, description="By default from the extension and the content.")
    direction: Literal["directed", "undirected"] | None = Field(
        None, description="Whether a pair 'u v' is one arc (v hears u), or a conflict both ways."
    )
    transpose: bool = Field(False, description="The matrix has a row for each source, not each destination.")
    variable: str | None = Field(None, description="Which array of a .mat or .npz file, or which sheet.")
    side_information: bool = Field(False, description="The file says which messages each receiver holds, not hears.")

    def unused(self, kind: str, *flags: str) -> tuple[str, ...]:
        """A warning for each of `flags` that is set. It is no error, as one run can read several kinds of file."""
        given = [flag for flag in flags if getattr(self, flag) is not None and getattr(self, flag) is not False]
        return tuple(f"ignored --{flag}, which does not apply to {kind}" for flag in given)


NO_OPTIONS = ReadOptions()


@dataclass(frozen=True, eq=False)
class Document:
    """A network as it was read.

    `fields` are a request's other keys. `notes` say how a file was read, and what was assumed.
    `gains` are there if the network was cut from them. `side_information` is true if the
    input stated an index-coding problem. `network` is then its conflict graph: the complement of what was stated.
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
