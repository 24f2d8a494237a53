"""An entry is one network's part of a file."""

from dataclasses import dataclass, replace
from typing import Any

from lcg_core.errors import InputError
from lcg_core.formats.document import NO_OPTIONS, Document, FormatName, Found, Reading
from lcg_core.formats.networks.conversion import to_document, to_gains
from lcg_core.formats.readers import READERS
from lcg_core.problem.gains import Gains
from lcg_core.problem.network import MAX_ARCS


@dataclass(frozen=True)
class Entry:
    """An entry is parsed only when it is asked for. So a fault in it costs no other entry, and any worker can parse it.

    `index` counts the entries of its file from 0. `notes` are doubts about the file as a whole.
    """

    place: str
    content: Any
    format: FormatName
    reading: Reading = NO_OPTIONS
    index: int = 0
    notes: tuple[str, ...] = ()

    def document(self, most_arcs: int = MAX_ARCS) -> Document:
        """Read the entry's network. Gains need a threshold or a density among the options."""
        reading = self.reading if most_arcs == MAX_ARCS else self.reading.model_copy(update={"most_arcs": most_arcs})
        return to_document(self._read(reading), reading)

    def gains(self) -> Gains:
        """Read the entry's gains, with no rule to cut them by."""
        return to_gains(self._read(self.reading.model_copy(update={"needs_gains": True})), self.reading)

    def found(self) -> Found:
        """Read the entry's network, or its gains if there is no rule to cut them by."""
        found = self._read(self.reading)
        if isinstance(found, Gains) and not self.reading.has_rule:
            return to_gains(found, self.reading, direct_links=False)
        return to_document(found, self.reading)

    @property
    def json(self) -> str:
        """This is the entry's text, for a caller that expects JSON other than a network."""
        if not isinstance(self.content, str):
            raise InputError(f"expected JSON, not a file in the format {self.format}")
        return self.content

    def _read(self, reading: Reading) -> Found:
        found = READERS[self.format].read(self.content, reading)
        return replace(found, notes=found.notes + self.notes) if self.notes else found
