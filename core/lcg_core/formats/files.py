"""From a path, or an upload, to the entries in it."""

import gzip
import io
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import BinaryIO

from lcg_core.errors import InputError, TooLargeError, located
from lcg_core.formats.document import MAX_BYTES, FormatName, ReadOptions
from lcg_core.formats.entry import NO_OPTIONS, Entry
from lcg_core.text import decode

BY_SUFFIX: dict[str, FormatName | None] = {
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".col": "dimacs",
    ".dimacs": "dimacs",
    ".edges": "edges",
    ".edgelist": "edges",
    ".graphml": "graphml",
    ".mtx": "mtx",
    ".xlsx": "xlsx",
    ".npy": "npy",
    ".npz": "npz",
    ".mat": "mat",
    **dict.fromkeys([".csv", ".tsv", ".txt", ".dat"]),
}
BINARY = ("xlsx", "npy", "npz", "mat")
BLOCK = 2**20


def read_entries(path: Path, reading: ReadOptions = NO_OPTIONS) -> Iterator[Entry]:
    """Of a file, or of each file that `files_in` a folder. `-` is standard input."""
    for file in files_in(path):
        with located(place := "stdin" if str(file) == "-" else str(file)):
            if str(file) == "-":
                data = _limited(sys.stdin.buffer)
            else:
                with file.open("rb") as opened:
                    data = _limited(opened)
        yield from entries_in(data, place, reading)


def files_in(path: Path) -> list[Path]:
    """A folder's own files with a known extension, by name; or just the path."""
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
    """An entry for each line of a JSONL file, and one for any other file."""
    suffix = _suffix(name)
    with located(name):
        if data.startswith(b"\x1f\x8b"):
            data = _unzipped(data, most_bytes)
        if not data:
            raise InputError("the file is empty")
        # MATLAB's `save -ascii` writes text under the name .mat.
        binary = _binary_format(data, suffix) or (reading.format if reading.format in BINARY else None)
        content, notes = (data, ()) if binary else decode(data)
    named = reading.format or BY_SUFFIX.get(suffix)
    format_ = binary or (named if named and named != "mat" else _text_format(str(content)))
    if isinstance(content, str) and (format_ == "jsonl" or (format_ == "json" and _has_object_lines(content))):
        for number, line in enumerate(content.split("\n"), 1):
            if line and not line.isspace():
                yield Entry(f"{name}, line {number}", line.lstrip("\ufeff"), "jsonl", reading, notes=notes)
                notes = ()
    else:
        yield Entry(name, content, format_, reading, suffix, most_bytes, notes)


def _suffix(name: str) -> str:
    return PurePath(name.lower().removesuffix(".gz")).suffix


def _limited(file: BinaryIO) -> bytes:
    blocks = []
    while block := file.read(BLOCK):
        blocks.append(block)
        if len(blocks) * BLOCK > MAX_BYTES + BLOCK:
            raise TooLargeError(f"a file has up to {MAX_BYTES:,} bytes")
    return b"".join(blocks)


def _unzipped(data: bytes, most_bytes: int) -> bytes:
    """Measure it first without keeping anything, so that a bomb costs no memory."""
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while file.read(BLOCK):
                if file.tell() > most_bytes:
                    raise TooLargeError(f"it unpacks to over {most_bytes:,} bytes, which is the limit")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"not a valid gzip file: {error}") from None


def _binary_format(data: bytes, suffix: str) -> FormatName | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith(b"PK\x03\x04"):
        return "xlsx" if b"xl/workbook" in data else "npz"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook: save it as .xlsx or CSV")
    if re.match(rb"MATLAB \d\.\d MAT-file", data) or (suffix == ".mat" and b"\0\0\0" in data[:20]):
        return "mat"
    return BY_SUFFIX[suffix] if suffix in (".xlsx", ".npy", ".npz") else None


def _text_format(text: str) -> FormatName | None:
    starts: tuple[tuple[str, FormatName], ...] = (
        (r'\{\s*["}]', "json"),
        (r"<(\?xml|graphml)", "graphml"),
        ("%%MatrixMarket", "mtx"),
    )
    for start, format_ in starts:
        if re.match(rf"\s*{start}", text):
            return format_
    header = re.search(r"^[ \t]*(p[ \t]+[a-z]+|e)[ \t]+\d+[ \t]+\d+[ \t]*$", text, re.MULTILINE | re.IGNORECASE)
    return "dimacs" if header and (header[1] not in "eE" or re.match(r"\s*[ce][ \t]", text)) else None


def _has_object_lines(text: str) -> bool:
    first, _, rest = text.lstrip().partition("\n")
    return first.rstrip().endswith("}") and rest.lstrip().startswith("{")
