"""This goes from a path, or an upload, to the entries in it."""

import gzip
import io
import re
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from lcg_core.errors import InputError, located
from lcg_core.problem.gains import Gains
from lcg_core.problem.network import MAX_ARCS
from lcg_core.text.decoding import decode
from lcg_formats.document import (
    MAX_BYTES,
    NO_OPTIONS,
    Document,
    FormatName,
    Found,
    Reading,
    ReadOptions,
    to_document,
    to_gains,
)
from lcg_formats.guards import Budget, damaged
from lcg_formats.readers import BY_SUFFIX, READERS

BLOCK = 2**20  # Bytes read at a time, between two checks of the limit
UNREAD = {
    b"\xd0\xcf\x11\xe0": "this is an old .xls workbook: save it as .xlsx or CSV",
    b"\x89HDF": "this is plain HDF5, which does not say whether rows or columns come first: save it as .npz or .mat",
    b"Octave-1-": "this is Octave's binary format: save it with -text or -v7",
}


@dataclass(frozen=True)
class Entry:
    """This is network `index` of a file, parsed only when asked for. So its fault costs no other entry."""

    place: str
    content: Any
    format: FormatName
    reading: Reading = NO_OPTIONS
    index: int = 0

    def document(self, most_arcs: int = MAX_ARCS) -> Document:
        """Read the entry's network. Gains need a threshold or a density among the options."""
        reading = self.reading if most_arcs == MAX_ARCS else self.reading.model_copy(update={"most_arcs": most_arcs})
        return to_document(READERS[self.format].read(self.content, reading), reading)

    def gains(self) -> Gains:
        """Read the entry's gains, with no rule to cut them by."""
        reading = self.reading.model_copy(update={"needs_gains": True})
        return to_gains(READERS[self.format].read(self.content, reading), reading)

    def found(self) -> Found:
        """Read the entry's network, or its gains if there is no rule to cut them by."""
        found = READERS[self.format].read(self.content, self.reading)
        if isinstance(found, Gains) and not self.reading.has_rule:
            return to_gains(found, self.reading, direct_links=False)
        return to_document(found, self.reading)

    @property
    def json(self) -> str:
        """This is the entry's text, for a caller that expects JSON other than a network."""
        if not isinstance(self.content, str):
            raise InputError(f"expected JSON, not a file in the format {self.format}")
        return self.content


def read_entries(path: Path, reading: ReadOptions = NO_OPTIONS) -> Iterator[Entry]:
    """Yield the entries of a file, or of each file in a folder. `-` is standard input."""
    for file in files_in(path):
        place = "stdin" if str(file) == "-" else str(file)
        with located(place), nullcontext(sys.stdin.buffer) if str(file) == "-" else file.open("rb") as opened:
            data = _limited(opened, MAX_BYTES)
        yield from entries_in(data, place, reading)


def files_in(path: Path) -> list[Path]:
    """List a folder's own files with a known extension, by name. Any other path stands for itself."""
    with located(path):
        if not path.is_dir():
            return [path]
        files = sorted(f for f in path.iterdir() if _suffix(f.name) in BY_SUFFIX and f.name[0] not in ".~")
        if not (files := [file for file in files if file.is_file()]):
            raise InputError(f"the folder has no file that ends in {', '.join(BY_SUFFIX)}")
        return files


def entries_in(data: bytes, name: str, reading: ReadOptions = NO_OPTIONS, most: int = MAX_BYTES) -> Iterator[Entry]:
    """Yield an entry for each network in the bytes of a file, which may unpack to `most` bytes."""
    suffix = _suffix(name)
    with located(name):
        if data.startswith(b"\x1f\x8b"):
            with damaged("gzip"):
                data = _limited(gzip.GzipFile(fileobj=io.BytesIO(data)), most)
        binary = _binary_format(data, suffix, reading.format)
        content: Any = data if binary else decode(data)
        format_ = binary or reading.format or _text_format(content, suffix)
        told = Reading(**dict(reading) | {"format": reading.format or format_, "suffix": suffix, "most_bytes": most})
        for index, (place, part) in enumerate(READERS[format_].split(content, told)):
            yield Entry(f"{name}, {place}" if place else name, part, format_, told, index)


def _suffix(name: str) -> str:
    return PurePath(name.lower().removesuffix(".gz")).suffix


def _limited(file: Any, most_bytes: int) -> bytes:
    blocks, budget = [], Budget(most_bytes)
    while block := file.read(BLOCK):
        budget.spend(len(block))
        blocks.append(block)
    return b"".join(blocks)


def _binary_format(data: bytes, suffix: str, asked: FormatName | None) -> FormatName | None:
    """Know a binary format by its first bytes, whatever the file is called."""
    for start, advice in UNREAD.items():
        if data.startswith(start):
            raise InputError(advice)
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith(b"PK\x03\x04"):
        return "xlsx" if suffix == ".xlsx" or b"xl/" in data else "npz"
    if re.match(rb"MATLAB \d\.\d MAT-file", data) or (suffix == ".mat" and b"\0\0\0" in data[:20]):
        return "mat"
    named = None if suffix == ".mat" else BY_SUFFIX.get(suffix)  # Octave and `save -ascii` write text under this name.
    return next((name for name in (named, asked) if name and READERS[name].binary), None)


def _text_format(text: str, suffix: str) -> FormatName:
    """Trust an extension that belongs to one format. Otherwise go by how the text starts."""
    if (named := BY_SUFFIX.get(suffix, "table")) not in ("table", "mat", "pajek"):  # Other programs use .net too.
        return named
    starts = (name for name, reader in READERS.items() if reader.start and re.match(rf"\s*+(?:{reader.start})", text))
    return next(starts, "table")
