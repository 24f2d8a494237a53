"""This chooses the reader for a table, by its header and its shape."""

import re

from lcg_core.formats.document import Found, Reading
from lcg_core.formats.networks.matrix import read_matrix
from lcg_core.formats.tables.adjacency_list import is_adjacency_list, read_adjacency_list
from lcg_core.formats.tables.cells import Cells, Row, split_text
from lcg_core.formats.tables.columns import Listing
from lcg_core.formats.tables.grid import parse_grid
from lcg_core.formats.tables.header import MOST_TITLE_ROWS, known_header, own_header
from lcg_core.formats.tables.numbers import count_up, is_value, number, value, whole
from lcg_core.formats.tables.pair_list import read_pair_list
from lcg_core.formats.tables.position_list import is_position_list, read_position_list
from lcg_core.formats.tables.receiver_list import is_receiver_header, read_receiver_list
from lcg_core.formats.tables.sheet import split_sheet
from lcg_core.runtime.collector import no_full_collections

TELLING_ROWS = 100  # The last rows of a table tell a list from a matrix as well as all of them do.


def read_text_table(text: str, reading: Reading) -> Found:
    with no_full_collections():  # Walking the rows again and again makes a long table slower than linear.
        return read_table(split_text(text, by_header=is_receiver_header(_first_words(text))), reading)


def _first_words(text: str) -> list[str]:
    first = re.search(r"^[^#%\n].*", text[:2000], re.MULTILINE)
    return re.findall(r"side.information|\w+", first[0].lower()) if first else []


def read_workbook(data: bytes, reading: Reading) -> Found:
    return read_table(split_sheet(data, reading), reading)


def read_table(cells: Cells, reading: Reading) -> Found:
    if reading.format == "matrix":
        return read_matrix(parse_grid(cells), reading)
    if reading.format == "adjlist":
        return read_adjacency_list(cells.rows, reading)
    for i, row in enumerate(
        cells.rows[:MOST_TITLE_ROWS] if reading.header is not False and not reading.columns else ()
    ):
        if is_receiver_header(row.cells):
            return read_receiver_list(row, cells.rows[i + 1 :], reading)
    if reading.header is not False and (listing := known_header(cells, reading.columns)):
        return read_listing(listing, reading)
    if reading.format == "edges" or reading.columns or reading.header is not None:
        return read_listing(own_header(cells, reading), reading)
    if not reading.expects_gains and is_adjacency_list(cells.rows):
        return read_adjacency_list(cells.rows, reading)
    if reading.gains != "positions" and _is_list(cells.rows, reading):
        return read_listing(own_header(cells, reading), reading)
    return read_matrix(parse_grid(cells), reading)


def read_listing(listing: Listing, reading: Reading) -> Found:
    return (read_position_list if is_position_list(listing, reading) else read_pair_list)(listing, reading)


def _is_list(rows: list[Row], reading: Reading) -> bool:
    """Say whether a table lists pairs. A matrix is square, so only one of up to 3 × 3 could look alike."""
    last = rows[-1].cells
    if len(last) > 2 and last[2].startswith("{"):
        return True
    if len(last) == 1:
        return len(rows) > 1 and len(rows[-2].cells) == 2
    if value(last[1]) is None and (len(last) <= 3 or len(rows) > len(last) or value(last[2]) is None):
        return True
    if len(last) > max(3, len(rows) - 2):
        return False
    data = [row.cells for row in rows[-TELLING_ROWS - len(last) :] if any(map(is_value, row.cells[1:]))]
    if len(last) == 2:
        return _is_list_of_two(data, reading)
    if not data or all(number(cell) in (0, 1) for cells in data[count_up(data[0]) :] for cell in cells):
        return False
    if not rows[0].cells[0] and len(rows[0].cells) == len(last):  # pandas leaves a blank over its index.
        return len(rows) > len(last)
    return len(data) > len(last) + 1 or (len(data) == 4 and len(last) == 3 and all(data[0]) and not count_up(data[0]))


def _is_list_of_two(data: list[list[str]], reading: Reading) -> bool:
    if len(data) == 1 and not is_value(data[0][0]) and (number(data[0][1]) == 1 or reading.expects_gains):
        return False  # This is one labelled link.
    if len(data) != 2 and not (len(data) == 3 and data[0] == ["0", "1"]):
        return True
    square = [[whole(cell) for cell in cells] for cells in data[-2:]]
    has_fractions = any(is_value(cell) and whole(cell) is None for cells in data for cell in cells)
    if reading.expects_gains or reading.transpose or has_fractions:
        return False
    return not (square[0][0] == square[1][1] == 1 and {square[0][1], square[1][0]} <= {0, 1})
