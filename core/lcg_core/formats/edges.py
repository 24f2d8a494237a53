"""Edge lists: a pair on each line."""

import re

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, ReadOptions
from lcg_core.formats.pairs import pairs_network
from lcg_core.formats.table import Row, count_up, number

FORWARD = {"source", "src", "from", "u", "tail", "tx", "transmitter", "node1", "node_1", "interferer"}
BACKWARD = {"target", "dst", "dest", "destination", "to", "v", "head", "rx", "receiver", "node2", "node_2", "victim"}
MOST_COLUMNS = 8  # A wider header is a matrix's, even if it has such names.
MOST_UNLISTED = 1000  # Numbers with more gaps than this, and than there are numbers, are labels.


def read_edges(rows: list[Row], reading: ReadOptions) -> Document:
    extra, rows = any(len(row.cells) > 2 and row.cells[2] != "{}" for row in rows[-100:]), _pairs(rows)
    for row in rows:
        if len(row.cells) < 2 or not all(row.cells[:2]) or not _is_attribute(row.cells[2:]):
            raise InputError(f"line {row.line}: expected a pair of messages, not {row}")
    names = {cell for row in rows for cell in row.cells[:2]}
    numbers = {name: number(name) for name in names}
    labels, index, numbering = None, {}, "labelled"
    if all(value is not None for value in numbers.values()):
        _check_whole(rows)
        index = {name: int(value or 0) for name, value in numbers.items()}
    elif 2 * sum(value is not None for value in numbers.values()) > len(names) and len(names) > 2:
        _check_whole(rows)  # Mostly numbers: the rest are more likely slips than labels.
    if index and max(index.values()) < len(names) + max(MOST_UNLISTED, len(names)):
        lowest = min(min(index.values()), 1)
        index, numbering = {name: value - lowest for name, value in index.items()}, f"numbered from {lowest}"
    else:
        labels = tuple(sorted(names, key=_natural))
        index = {name: i for i, name in enumerate(labels)}
    pairs = np.array([index[cell] for row in rows for cell in row.cells[:2]]).reshape(-1, 2)
    network, (note, *notes) = pairs_network(max(index.values()) + 1, pairs, reading, "directed")
    if extra:
        notes.append("ignored the columns beside each pair, such as a weight")
    if labels and len(rows) > 2 and (np.bincount(pairs.ravel())[pairs[0]] == 1).all():
        notes.append(f"took line {rows[0].line} for a pair: if it is a header, name its columns source and target")
    return Document(network, labels=labels, notes=(f"read as an edge list, {numbering}: {note}", *notes))


def looks_like_pairs(rows: list[Row]) -> bool:
    """Whether a table lists pairs, with or without weights. Only a matrix of up to 3 × 3 could look alike."""
    last = rows[-1].cells
    values = [number(cell) for cell in last]
    if len(last) > 2 and last[2].startswith("{"):
        return True
    if _header(rows):
        return True
    if len(last) > 3:
        return False
    if len(last) == 1:
        return len(rows) > 1 and len(rows[-2].cells) == 2
    if values[1] is None:
        return True
    data = [row.cells for row in rows if len(row.cells) > 1 and number(row.cells[-1]) is not None]
    if len(last) == 3:
        if not data or all(number(cell) in (0, 1) for cells in data[count_up(data[0]) :] for cell in cells):
            return False
        return len(data) > 4 or (len(data) == 4 and all(data[0]) and not count_up(data[0]))
    if values == [None, 1] and len(data) == 1:
        return False  # One labelled link
    square = [[number(cell) for cell in cells] for cells in data[-2:]]
    is_topology = len(square) == 2 and square[0][0] == square[1][1] == 1 and {square[0][1], square[1][0]} <= {0, 1}
    return not (is_topology and (len(data) == 2 or (len(data) == 3 and data[0] == ["0", "1"])))


def _columns(row: Row) -> tuple[int, int] | None:
    """Where a header has the source and the receiver."""
    names = [re.sub(r"^#\s*|[ _]?(node_?)?(id|name|label)$", "", cell.lower()) for cell in row.cells]
    found = [next((i for i, name in enumerate(names) if name in known), -1) for known in (FORWARD, BACKWARD)]
    return None if -1 in found else (found[0], found[1])


def _header(rows: list[Row]) -> tuple[int, tuple[int, int]] | None:
    """Its row and its columns. Names that come up again below are labels."""
    for i, row in enumerate(rows[:5]):
        if len(row.cells) <= MOST_COLUMNS and (columns := _columns(row)):
            names = {row.cells[k] for k in columns}
            return None if any(names.intersection(other.cells) for other in rows[i + 1 : 1000]) else (i, columns)
    return None


def _pairs(rows: list[Row]) -> list[Row]:
    """The rows below any header, with the source and the receiver first. Words above numbers are a header too."""
    if header := _header(rows):
        at, columns = header
        padding = [""] * (max(columns) + 1)
        body = [Row(row.line, [(row.cells + padding)[k] for k in columns]) for row in rows[at + 1 :]]
    else:
        wordy = [all(number(cell) is None for cell in row.cells[:2]) for row in rows[:5]]
        first = wordy.index(False) if False in wordy else 0
        numeric = first and None not in map(number, {cell for row in rows[first:] for cell in row.cells[:2]})
        body = rows[first:] if numeric else rows
    if not body:
        raise InputError("there is a header, and no pair below it")
    return body


def _is_attribute(cells: list[str]) -> bool:
    """Nothing, a weight, or networkx's dictionary."""
    return not cells or cells[0].startswith("{") or (len(cells) == 1 and number(cells[0]) is not None)


def _check_whole(rows: list[Row]) -> None:
    for row in rows:
        for cell in row.cells[:2]:
            if not cell.isdecimal() or len(cell) > 15:
                value = number(cell)
                if value is None or not 0 <= value < 2**53 or not value.is_integer():
                    raise InputError(f"line {row.line}: {cell!r:.40} is not a message's number: 0, 1, 2 …")


def _natural(label: str) -> list[tuple[int, str]]:
    """Sorts `cell2` before `cell10`."""
    return [(len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", label)]
