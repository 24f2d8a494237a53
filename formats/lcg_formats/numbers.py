"""This reads the number in a cell. Python does the reading, once the cell's signs and its unit are plain."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import suppress

PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "∞": "inf", ",": ".", "_": "?"})
UNIT = re.compile(r"(?<=[\d.]) ?(dbm?|%|[kmg]?(?:bps|bit/s|b/s|hz))$")
NEGATIVE = re.compile(r"\(-?([\d.]+)\)|([\d.]+)-")  # Accountants write (7) and 7-.
IMAGINARY = re.compile(r"(?<=[\d.])\*?(?:[ij]|im)(?=\)?$)")
TRUTH = {"true": 1.0, "false": 0.0}
ANSWERS = {"yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0}
BLANKS = frozenset(["", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "<na>", "null", "none"])
FLOOR = re.compile(r"(?:<=?|≤|below|under) ?(.*\d.*)", re.IGNORECASE)  # The level was under the instrument's floor.
UNHEARD = re.compile(
    r"n[./]?d\.?|n\.a\.?|nil|unheard|undetected|missing"
    r"|no[ _]?(?:signal|link|data)|not[ _]?(?:heard|detected|found|seen)|out[ _]of[ _]range",
    re.IGNORECASE,
)
MOST_DIGITS = 15  # A float holds a whole number of this many exactly.


def value(cell: str) -> complex | None:
    """Read a real or a complex number, or NaN for any spelling of a blank. A comma in a cell is a decimal comma."""
    try:
        return float(cell.replace("_", "?"))  # Python would take 1_2 for 12.
    except ValueError:
        if is_blank(cell):
            return math.nan
    text = UNIT.sub("", unicodedata.normalize("NFKC", cell).translate(PLAIN).lower())
    if negative := NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    with suppress(ValueError):
        return float(re.sub(r"(?<=\d)d(?=[+-]\d)", "e", text))  # Fortran has D for the exponent.
    if IMAGINARY.search(text):
        with suppress(ValueError):
            return complex(IMAGINARY.sub("j", text).replace(" ", "").replace("+-", "-"))
    return TRUTH.get(text)


def number(cell: str) -> float | None:
    found = value(cell)
    return found if isinstance(found, float) and not math.isnan(found) else None


def floor_of(cell: str) -> float | None:
    return number(found[1]) if len(cell) < 20 and (found := FLOOR.fullmatch(cell)) else None


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS or bool(UNHEARD.fullmatch(cell)) or floor_of(cell) is not None


def is_value(cell: str) -> bool:
    """Say whether the cell holds a number, and not text or a blank."""
    return cell.isdecimal() or (value(cell) is not None and not is_blank(cell))


def is_text(cells: Collection[str]) -> bool:
    """Say whether cells are labels or notes. One word among numbers, however often it stands, is a gap in them."""
    texts = sum(value(cell) is None for cell in set(cells))
    numbers = list(filter(is_value, set(cells))) if texts else []
    return texts > len(numbers) and None not in map(whole, numbers)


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


def plain(cell: str) -> str:
    """Spell a name or a channel in one way: a spreadsheet's 7.0 is 7."""
    return cell.removesuffix(".0") if whole(cell) is not None else "" if cell in BLANKS else cell


def are_ids(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(whole(cell) is not None for cell in cells)


def count_up(cells: Sequence[str], least: int = 0) -> bool:
    """Say whether there are at least `least` cells, which count up from 0 or from 1."""
    start = whole(cells[0]) if cells else None
    return len(cells) >= least and start in (0, 1) and all(whole(cell) == i for i, cell in enumerate(cells, start))
