"""Read networks from the files that people have. See docs/formats.md."""

from lcg_core.formats.document import Document, Reading
from lcg_core.formats.entry import Entry
from lcg_core.formats.files import entries_in, read_entries, read_networks

__all__ = ["Document", "Entry", "Reading", "entries_in", "read_entries", "read_networks"]
