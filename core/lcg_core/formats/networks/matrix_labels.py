"""This is what a matrix's labels say: which column goes with which row, and whether the rows are sources."""

import re
from collections.abc import Sequence

from lcg_core.errors import InputError
from lcg_core.formats.names import DESTINATION, SOURCE, device, listed, role_in, survey_role, words

MOST_CORNER_WORDS = 4  # A longer corner is prose, in which the rows need not come first.
# A title is reduced to a letter for each word that names rows, columns, sources or destinations.
SIDES = {"row": "r", "rows": "r", "column": "c", "columns": "c", "cols": "c"}
ROLES: dict[int | None, str] = {SOURCE: "S", DESTINATION: "D"}
ROWS_ARE_SOURCES = ("rS", "cD", "rScD", "cDrS", "SrDc", "DcSr")


def column_order(rows: Sequence[str], columns: Sequence[str]) -> list[int] | None:
    """Return the column of each row's link. None means that they are in order, or that the labels cannot tell."""
    for key in (str, link_name):
        own, others = list(map(key, rows)), list(map(key, columns))
        place = {name: k for k, name in enumerate(others)}
        if own == others:
            return None
        if sorted(own) == sorted(place):
            return [place[name] for name in own]
    counts = [list(map(str, range(first, first + len(rows)))) for first in (0, 1)]
    if not (own in counts and others in counts) and any(place.get(name, k) != k for k, name in enumerate(own)):
        strays = listed(sorted(set(rows) ^ set(columns)) or rows)
        raise InputError(f"the rows and the columns share labels, but do not name the same links: see {strays}")
    return None


def row_role(rows: Sequence[str], columns: Sequence[str], corner: str, title: str, is_survey: bool) -> int | None:
    """Find the rows' role in labels such as `tx1`, in a corner such as `tx/rx`, or in a title such as `rows: tx`.

    Labels such as `AP1` count in a survey, or beside labels such as `client1`.
    """
    own, others = ({survey_role(label) for label in side} for side in (rows, columns))
    if not is_survey and own | others != {SOURCE, DESTINATION}:
        own, others = ({role_in(words(label)) for label in side} for side in (rows, columns))
    if own != others and own in ({SOURCE}, {DESTINATION}):
        return own.pop()
    if own != others and others in ({SOURCE}, {DESTINATION}):
        return SOURCE if others == {DESTINATION} else DESTINATION
    if len(words(corner)) <= MOST_CORNER_WORDS and (letters := _letters(corner)) in ("S", "SD", "D", "DS"):
        return SOURCE if letters[0] == "S" else DESTINATION
    if is_survey and (said := [role for word in words(corner) if (role := survey_role(word)) is not None]):
        return said[0]
    return SOURCE if _letters(f"{corner} {title}") in ROWS_ARE_SOURCES else None


def link_name(label: str) -> str:
    """Reduce `rx 3`, `Tx3` and R's `X3` to `3`."""
    found = device(label)
    return found[1] if found else "_".join(words(re.sub(r"^X(?=\d)", "", label))) or label


def _letters(text: str) -> str:
    nouns = (word for word in words(text) if not word.startswith("hear"))
    return "".join(SIDES.get(word) or ROLES.get(role_in([word]), "") for word in nouns)
