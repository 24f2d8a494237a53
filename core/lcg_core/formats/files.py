"""This goes from a path, or an upload, to the entries in it."""

import gzip
import io
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import BinaryIO

from lcg_core.errors import InputError, TooLargeError, located
from lcg_core.formats.document import MAX_BYTES, NO_OPTIONS, FormatName, Reading, ReadOptions
from lcg_core.formats.entry import Entry
from lcg_core.formats.readers import BY_SUFFIX, READERS
from lcg_core.text.decoding import decode

BLOCK = 2**20  # Bytes read at a time, between two checks of the limit
UNREAD = {
    b"\xd0\xcf\x11\xe0": "this is an old .xls workbook: save it as .xlsx or CSV",
    b"\x89HDF": "this is plain HDF5, which does not say whether rows or columns come first: save it as .npz or .mat",
    b"Octave-1-": "this is Octave's binary format: save it with -text or -v7",
}


def read_entries(path: Path, reading: ReadOptions = NO_OPTIONS) -> Iterator[Entry]:
    """Yield the entries of a file, or of each file in a folder. `-` is standard input."""
    for file in files_in(path):
        with located(place := "stdin" if str(file) == "-" else str(file)):
            if str(file) == "-":
                data = _limited(sys.stdin.buffer)
            else:
                with file.open("rb") as opened:
                    data = _limited(opened)
        yield from entries_in(data, place, reading)


def files_in(path: Path) -> list[Path]:
    """List a folder's own files with a known extension, by name. Any other path stands for itself."""
    with located(path):
        if not path.is_dir():
            return [path]
        files = sorted(
            f for f in path.iterdir() if _suffix(f.name) in BY_SUFFIX and f.name[0] not in ".~" and f.is_file()
        )
        if not files:
            raise InputError(f"the folder has no file that ends in {', '.join(BY_SUFFIX)}")
        return files


def entries_in(
    data: bytes, name: str, reading: ReadOptions = NO_OPTIONS, most_bytes: int = MAX_BYTES
) -> Iterator[Entry]:
    """Yield an entry for each network in the bytes of a file."""
    suffix = _suffix(name)
    with located(name):
        if data.startswith(b"\x1f\x8b"):
            data = _gunzipped(data, most_bytes)
        if not data:
            raise InputError("the file is empty")
        content: str | bytes
        if format_ := _binary_format(data, suffix, reading.format):
            content, notes, layout = data, tuple[str, ...](), reading.format
        else:
            content, notes = decode(data)
            layout = format_ = reading.format or _text_format(content, suffix)
        told = Reading(**dict(reading) | {"format": layout, "suffix": suffix, "most_bytes": most_bytes})
        for index, (place, part) in enumerate(READERS[format_].split(content, told)):
            yield Entry(f"{name}, {place}" if place else name, part, format_, told, index, () if index else notes)


def _suffix(name: str) -> str:
    return PurePath(name.lower().removesuffix(".gz")).suffix


def _limited(file: BinaryIO) -> bytes:
    blocks = []
    while block := file.read(BLOCK):
        blocks.append(block)
        if len(blocks) * BLOCK > MAX_BYTES + BLOCK:
            raise TooLargeError(f"a file has up to {MAX_BYTES:,} bytes")
    return b"".join(blocks)


def _gunzipped(data: bytes, most_bytes: int) -> bytes:
    """Measure the data first without keeping anything, so that a bomb costs no memory."""
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while file.read(BLOCK):
                if file.tell() > most_bytes:
                    raise TooLargeError(f"it unpacks to over {most_bytes:,} bytes, which is the limit")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"not a valid gzip file: {error}") from None


def _binary_format(data: bytes, suffix: str, asked: FormatName | None) -> FormatName | None:
    """Know a binary format by its first bytes, whatever the file is called."""
    for start, advice in UNREAD.items():
        if data.startswith(start):
            raise InputError(advice)
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith(b"PK\x03\x04"):
        return "xlsx" if b"xl/workbook" in data else "npz"
    if re.match(rb"MATLAB \d\.\d MAT-file", data) or (suffix == ".mat" and b"\0\0\0" in data[:20]):
        return "mat"
    named = None if suffix == ".mat" else BY_SUFFIX.get(suffix)  # Octave and `save -ascii` write text under this name.
    return next((name for name in (named, asked) if name and READERS[name].binary), None)


def _text_format(text: str, suffix: str) -> FormatName:
    """Trust an extension that belongs to one format. Otherwise go by how the text starts."""
    if (named := BY_SUFFIX.get(suffix, "table")) not in ("table", "mat", "pajek"):  # Other programs use .net too.
        return named
    for name, reader in READERS.items():
        if reader.start and re.match(rf"\s*+(?:{reader.start})", text):
            return name
    return "table"
