"""This is the one place where bytes become text."""

import re

from charset_normalizer import from_bytes

from lcg_core.errors import InputError

ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def decode(data: bytes) -> str:
    """Return the text in the first encoding that fits. Every line then ends in a plain newline.

    A table of numbers is no prose, so the library is given no sample by which to judge how natural the text looks.
    """
    match = from_bytes(data, steps=1, chunk_size=1, threshold=100, cp_isolation=ENCODINGS, preemptive_behaviour=False)
    text = re.sub(r"\r\r?\n|\r", "\n", str(match.best())).rstrip("\x1a")
    if "\0" in text:
        raise InputError("this is not a text file, or it is UTF-16 without a byte order mark: save it as UTF-8")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text
