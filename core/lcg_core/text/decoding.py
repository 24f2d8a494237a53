"""This is the one place where bytes become text."""

import codecs
from pathlib import Path

from lcg_core.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    return decode(path.read_bytes())[0]


def decode(data: bytes) -> tuple[str, tuple[str, ...]]:
    """Decode UTF-8, UTF-16 or UTF-32, or else Windows-1252 with a note. Every line then ends in a plain newline."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None) or _unmarked(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"not valid {encoding} text at byte {error.start}") from None
        text = data.decode("cp1252", errors="replace")  # Only labels can suffer: numbers are ASCII.
        notes = ("not UTF-8, so read as Windows-1252: if a label looks wrong, save the file as UTF-8",)
    if "\0" in text:
        raise InputError("this is not a text file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not (text := text.rstrip("\x1a")) or text.isspace():
        raise InputError("the file is empty")
    return text, notes


def _unmarked(data: bytes) -> str:
    """UTF-16 without a mark shows by the zero halves of its ASCII characters."""
    head = data[:400]
    for encoding, halves in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if halves.count(0) > 0.6 * len(halves):
            return encoding
    return "utf-8"
