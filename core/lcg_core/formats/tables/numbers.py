"""This reads the number in a cell, however it is spelt."""

import math
import re
from collections.abc import Sequence

from lcg_core.errors import InputError
from lcg_core.formats.tables.cells import Row

UNSIGNED = r"(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[ed][+-]?\d++)?"
REAL = re.compile(rf"([+-]?(?:{UNSIGNED}|(?a:inf(?:inity)?|nan)))(?: ?dbm?)?", re.IGNORECASE)
COMPLEX = re.compile(rf"(?:([+-]?{UNSIGNED}) ?(?=[+-]))?\+?([+-]? ?{UNSIGNED})\*?(?:[ij]|im)", re.IGNORECASE)
SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "∞": "inf"})
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # East Asian keyboards type these for ASCII.
TRUTH = {"true": 1.0, "false": 0.0}
ANSWERS = {"yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0}
BLANKS = frozenset(["", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "<na>", "null", "none"])
MOST_DIGITS = 15  # A float holds a whole number of this many exactly.


def number(cell: str) -> float | None:
    """Read a real number. A comma that survived splitting is a decimal comma, and accountants' brackets negate."""
    cell = cell if cell.isascii() else cell.translate(SIGNS).translate(FULL_WIDTH)
    if cell.startswith("(") and cell.endswith(")") and (inside := REAL.fullmatch(cell[1:-1])):
        return -abs(_float(inside[1]))
    return _float(found[1]) if (found := REAL.fullmatch(cell)) else TRUTH.get(cell.lower())


def value(cell: str) -> complex | None:
    """Read a matrix's entry: a real or a complex number, or NaN for any spelling of a blank."""
    if (real := number(cell)) is not None:
        return real
    if cell.lower() in BLANKS:
        return math.nan
    found = COMPLEX.fullmatch(cell.translate(SIGNS).removeprefix("(").removesuffix(")"))
    return complex(_float(found[1] or "0"), _float(found[2].replace(" ", ""))) if found else None


def is_value(cell: str) -> bool:
    """Say whether the cell holds a number, and not text or a blank."""
    return value(cell) is not None and cell.lower() not in BLANKS


def truth(cell: str) -> bool | None:
    """Read any spelling of yes or no."""
    found = ANSWERS.get(cell.lower(), number(cell))
    return bool(found) if found in (0, 1) else None


def whole(cell: str) -> int | None:
    """Read a number that could name a message: 0, 1, 2 and so on, however it is written."""
    if cell.isdecimal() and len(cell) <= MOST_DIGITS:
        return int(cell)
    real = number(cell)
    return int(real) if real is not None and 0 <= real < 2**53 and real.is_integer() else None


def count_up(cells: Sequence[str], least: int = 0) -> bool:
    """Say whether there are at least `least` cells, which count up from 0 or from 1."""
    start = whole(cells[0]) if cells else None
    return len(cells) >= least and start in (0, 1) and all(whole(cell) == i for i, cell in enumerate(cells, start))


def values_in(row: Row, start: int, stop: int) -> list[complex]:
    """Read some cells of a row as a matrix's entries, or name the first that is none."""
    cells = row.cells[start:stop]
    known = {cell: found for cell in set(cells) if (found := value(cell)) is not None}
    try:
        return [known[cell] for cell in cells]
    except KeyError as error:
        (cell,) = error.args
        raise InputError(
            f"line {row.line}, column {start + cells.index(cell) + 1}: {cell!r:.40} is not a number"
        ) from None


def _float(text: str) -> float:
    return float(text.lower().replace(",", ".").replace("d", "e"))
