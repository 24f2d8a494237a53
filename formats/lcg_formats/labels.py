"""This is what the labels of devices and links tell: their series, their order, and which go together."""

import re
from collections.abc import Sequence

from lcg_formats.names import DESTINATION, ENDS, SIDES, SOURCE, end_in, vocabulary, words

# These stand for an end only in front of a link's number or name, as in `T1` and `R1`.
DEVICE_WORDS = (vocabulary("t s bs ap enb gnb"), vocabulary("r d ue sta ms user client"))
ADDRESS = re.compile(r"([0-9a-f]{2}[:-]){2,}[0-9a-f]{2}", re.IGNORECASE)
LETTERS: dict[object, str] = {"row": "r", "rows": "r", "column": "c", "columns": "c", SOURCE: "S", DESTINATION: "D"}
MOST_CORNER_WORDS = 4  # A longer corner is prose, in which the rows need not come first.


def device(label: str) -> tuple[int, str] | None:
    """Split a label such as `tx3` or `north_rx` into the device's end and the name of its link."""
    parts = words(label)
    for i, part in enumerate(parts if len(parts) > 1 else ()):
        end = end_in([part])
        if end is None and i == 0:
            end = next((end for end in (SOURCE, DESTINATION) if part in DEVICE_WORDS[end]), None)
        if end is not None:
            return end, "_".join(parts[:i] + parts[i + 1 :])
    return None


def link_name(label: str) -> str:
    """Reduce `rx 3`, `Tx3`, `RSSI 3` and R's `X3` to `3`."""
    found = device(label := re.sub(r"(?i)\W*(rssi|rsrp|dbm)[\W_]*", " ", label).strip() or label)
    return found[1] if found else "_".join(words(re.sub(r"^X(?=\d)", "", label))) or label


def side_of(labels: Sequence[str], ends: dict[str, int] = SIDES) -> int | None:
    """Return SOURCE if every label is like `tx1` or `AP north`, and DESTINATION if every one is like `client 3`."""
    found = {end_in(words(label), ends) for label in labels}
    return found.pop() if len(found) == 1 else None


def series(label: str) -> str:
    """Reduce the labels of one series, such as `AP1` and `AP20`, to the same text."""
    if ADDRESS.search(label):
        return "0:0"
    if any(map(str.isdecimal, label)):
        return re.sub(r"\d+", "0", label)
    return "word" if len(label) > 1 else "A" if label.isupper() else "a"


def natural(label: str) -> list[tuple[int, str]]:
    """Give the key that sorts `cell2` before `cell10`."""
    return [(len(part) if part.isdecimal() else 0, part) for part in re.split(r"(\d+)", label)]


def as_labels(names: Sequence[str] | None) -> tuple[str, ...] | None:
    """Return the names as labels, unless they count from 0 and so say nothing that the messages' numbers do not."""
    return tuple(names) if names and list(names) != list(map(str, range(len(names)))) else None


def row_side(rows: Sequence[str], columns: Sequence[str], corner: str, title: str, is_survey: bool) -> int | None:
    """Find what a matrix's rows are in labels such as `tx1`, a corner such as `tx/rx`, or a title such as `rows: tx`.

    Labels such as `AP1` count in a survey, or beside labels such as `client1`.
    """
    ends = SIDES if is_survey or {side_of(rows), side_of(columns)} == {SOURCE, DESTINATION} else ENDS
    own, others = side_of(rows, ends), side_of(columns, ends)
    if own != others and SOURCE in (own, others):
        return SOURCE if own == SOURCE else DESTINATION
    if len(words(corner)) <= MOST_CORNER_WORDS and (letters := _letters(corner, ends)) in ("S", "SD", "D", "DS"):
        return SOURCE if letters[0] == "S" else DESTINATION
    if own != others:
        return DESTINATION if own == DESTINATION else SOURCE
    return SOURCE if _letters(f"{corner} {title}", ends) in ("rS", "cD", "rScD", "cDrS", "SrDc", "DcSr") else None


def _letters(text: str, ends: dict[str, int]) -> str:
    """Reduce a text to a letter for each word that names rows, columns, sources or destinations."""
    nouns = (word for word in words(re.sub("(?i)access.point", "AP", text)) if not word.startswith("hear"))
    return "".join(LETTERS.get(word) or LETTERS.get(end_in([word], ends), "") for word in nouns)
