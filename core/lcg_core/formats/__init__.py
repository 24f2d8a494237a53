"""Read networks from the files that people have. See docs/formats.md."""

from lcg_core.formats.document import Document, Reading
from lcg_core.formats.files import Entry, read_entries, read_networks

__all__ = ["Document", "Entry", "Reading", "read_entries", "read_networks"]
