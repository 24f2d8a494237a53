"""This reads the number in a cell, however it is spelt."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.formats.names import listed
from lcg_core.formats.tables.cells import Row

UNSIGNED = r"(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[ed][+-]?\d++)?"
REAL = re.compile(rf"([+-]?(?:{UNSIGNED}|(?a:inf(?:inity)?|nan)))(?: ?dbm?)?", re.IGNORECASE)
COMPLEX = re.compile(rf"(?:([+-]?{UNSIGNED}) ?(?=[+-]))?\+?([+-]? ?{UNSIGNED})\*?(?:[ij]|im)", re.IGNORECASE)
SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "∞": "inf"})
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # East Asian keyboards type these for ASCII.
TRUTH = {"true": 1.0, "false": 0.0}
ANSWERS = {"yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0}
BLANKS = frozenset(["", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "<na>", "null", "none"])
# Surveyors and instruments write these where nothing was heard. The first is a level under the instrument's floor.
UNHEARD = re.compile(
    r"(?:<=?|≤) ?[-−–+]?[\d.,]+(?: ?dbm?)?|n[./]?d\.?|n\.a\.?|nil|unheard|undetected|missing"
    r"|no[ _]?(?:signal|link|data)|not[ _]?(?:heard|detected|found|seen)|out[ _]of[ _]range",
    re.IGNORECASE,
)
BLOCK = 2**16  # Among this many cells, each spelling is read once.
MOST_DIGITS = 15  # A float holds a whole number of this many exactly.


def number(cell: str) -> float | None:
    """Read a real number. A comma that survived splitting is a decimal comma, and accountants write (7) or 7-."""
    cell = cell if cell.isascii() else cell.translate(SIGNS).translate(FULL_WIDTH)
    if cell.startswith("(") and cell.endswith(")") and (inside := REAL.fullmatch(cell[1:-1])):
        return -abs(_float(inside[1]))
    if cell.endswith("-") and re.fullmatch(UNSIGNED, cell[:-1]):
        return -_float(cell[:-1])
    return _float(found[1]) if (found := REAL.fullmatch(cell)) else TRUTH.get(cell.lower())


def value(cell: str) -> complex | None:
    """Read a matrix's entry: a real or a complex number, or NaN for any spelling of a blank."""
    if (real := number(cell)) is not None:
        return real
    if is_blank(cell):
        return math.nan
    found = COMPLEX.fullmatch(cell.translate(SIGNS).removeprefix("(").removesuffix(")"))
    return complex(_float(found[1] or "0"), _float(found[2].replace(" ", ""))) if found else None


def is_value(cell: str) -> bool:
    """Say whether the cell holds a number, and not text or a blank."""
    return value(cell) is not None and not is_blank(cell)


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS or bool(UNHEARD.fullmatch(cell))


def is_text(cells: Iterable[str]) -> bool:
    """Say whether cells are labels or notes. One word among numbers, however often it stands, is a gap in them."""
    distinct = set(cells)
    numbers = list(filter(is_value, distinct))
    return sum(value(cell) is None for cell in distinct) > len(numbers) and None not in map(whole, numbers)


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


def values_in(rows: Sequence[Row], places: Sequence[int]) -> tuple[NDArray[np.inexact], tuple[str, ...]]:
    """Read some columns as numbers, with NaN for no link, and say which words stood for that. Name any other word."""
    blocks, spelt, step = [], set[str](), BLOCK // len(places) + 1
    for first in range(0, len(rows), step):
        cells = [row.cells[k] if k < len(row.cells) else "" for row in rows[first : first + step] for k in places]
        known = {cell: value(cell) for cell in set(cells)}
        if None in known.values():
            at, cell = next((at, cell) for at, cell in enumerate(cells) if known[cell] is None)
            place = f"line {rows[first + at // len(places)].line}, column {places[at % len(places)] + 1}"
            # Among ones and zeros a word may as well stand for a link, and a word with a digit is a slip.
            is_code = not (set(known.values()) <= {0, 1, None, math.nan} or re.search(r"\d", cell))
            advice = f". If it stands for no link, pass --no-link {cell!r:.40}" * is_code
            raise InputError(f"{place}: {cell!r:.40} is not a number{advice}")
        spelt.update(cell for cell, found in known.items() if found is math.nan and UNHEARD.fullmatch(cell))
        blocks.append(np.array([known[cell] for cell in cells]).reshape(-1, len(places)))
    return np.concatenate(blocks), (f"took {listed(sorted(spelt))} for no link",) if spelt else ()


def _float(text: str) -> float:
    return float(text.lower().replace(",", ".").replace("d", "e"))
