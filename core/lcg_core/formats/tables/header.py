"""This finds the header of a list, and the titles above it."""

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.formats.names import (
    DESTINATION,
    ID_WORDS,
    NODE_WORDS,
    ORDER_WORDS,
    SOURCE,
    column_role,
    column_roles,
    coordinate,
    device,
    role_in,
    series,
    words,
)
from lcg_core.formats.tables.cells import Cells, Row
from lcg_core.formats.tables.columns import Listing
from lcg_core.formats.tables.numbers import is_value, whole

MOST_TITLE_ROWS = 20  # A header further down than this is not looked for.
CHECKED_ROWS = 1000  # A name that comes up again within this many rows is a label, and no column's name.
MOST_CAPTION_WORDS = 6  # A longer line is prose, whose order of words says nothing about the columns.


def known_header(cells: Cells, reading: Reading) -> Listing | None:
    """Find a header by its names: those in `--columns`, a source and a receiver, or coordinates.

    It may be the last comment, as `numpy.savetxt` writes it.
    """
    if reading.header is False:
        return None
    rows, comments, asked = cells.rows, cells.comments, reading.columns
    wanted = {name.strip().lower() for name in asked.split(",")} if asked else set()
    for i, row in enumerate(rows[:MOST_TITLE_ROWS]):
        below = rows[i + 1 : i + MOST_TITLE_ROWS] or [row]
        if any(abs(len(other.cells) - len(row.cells)) <= 1 for other in below) and _names_columns(row, rows, wanted):
            if again := next((other for other in rows[i + 1 :] if other.cells == row.cells), None):
                raise InputError(f"line {again.line}: the header comes again: save each of the tables by itself")
            return Listing(rows[i + 1 :], row, (*comments, *rows[:i]))
    if comments and len(comments[-1].cells) == len(rows[0].cells) and _names_columns(comments[-1], rows, wanted):
        return Listing(rows, comments[-1], comments[:-1])
    return None


def own_header(cells: Cells, reading: Reading) -> Listing:
    """Split off the titles, and any header in the user's own words. A line of counts stays among the rows."""
    rows, first = cells.rows, 0
    while first < min(MOST_TITLE_ROWS, len(rows) - 1) and _is_title(rows[first], rows[first + 1 :]):
        first += 1
    titles, (top, *body) = (*cells.comments, *rows[:first]), rows[first:]
    if _is_pandas_header(top, body) and reading.header is not False:
        return Listing(body, top, titles)
    could_be_counts = top.filled <= 3 and all(whole(cell) is not None for cell in top.cells)
    if not could_be_counts and (_is_header(top, body) if reading.header is None else reading.header):
        return Listing(body, top, titles)
    if titles and not reading.columns:
        _check_order(titles[-1])
    return Listing(rows[first:], None, titles)


def header_or_pair(row: Row, what: str) -> InputError:
    return InputError(f"line {row.line}: {row} could be {what} (--header), or a pair (--no-header)", "header")


def _names_columns(row: Row, rows: list[Row], wanted: set[str]) -> bool:
    names = [cell.lstrip("#% ") for cell in row.cells]
    if wanted and wanted <= {name.lower() for name in names} and not any(map(is_value, wanted)):
        return True
    if all(map(is_value, set(names[1:]))):
        return False
    roles, places = column_roles(names), [coordinate(name) for name in names]
    if len({place.axis for place in places if place} - {"z"}) >= 2:
        telling = {name for name, place in zip(names, places, strict=True) if place}
    elif SOURCE in roles and DESTINATION in roles and (len(roles) == 2 or len(set(roles[1:])) > 1):
        telling = {name for name, role in zip(names, roles, strict=True) if role is not None}
        if any(map(_is_device, telling)) and any(map(_is_device, rows[-1].cells)):
            return False
    else:
        return False
    others = (other for other in rows[:CHECKED_ROWS] if other.cells != row.cells and other.filled > 1)
    return all(telling.isdisjoint(other.cells) for other in others)


def _is_device(name: str) -> bool:
    """Say whether a name is one device's, such as `tx_north`, and not a column's, such as `tx_node`."""
    return bool(device(name)) and (ID_WORDS | NODE_WORDS).isdisjoint(words(name))


def _is_title(row: Row, below: list[Row]) -> bool:
    """A title is a lone cell that is no label, or words that do not stand over the columns of numbers below them."""
    if any(map(is_value, row.cells[:2])):
        return False
    if row.filled == 1:
        return not any(row.cells[0] in other.cells for other in below[:CHECKED_ROWS] if row.cells[0])
    stands_over = len(below[0].cells) - len(row.cells) in (0, 1) and any(map(is_value, below[0].cells[:2]))
    if stands_over or not all(map(is_value, below[-1].cells[:2])):
        return False
    return all(is_value(cell) for other in below[MOST_TITLE_ROWS:CHECKED_ROWS] for cell in other.cells[:2])


def _is_pandas_header(top: Row, body: list[Row]) -> bool:
    """pandas numbers its columns 0, 1 and so on. That shows only beside a blank for the index, or above labels."""
    has_index = bool(body) and (not top.cells[0] or len(top.cells) + 1 == len(body[0].cells) == len(body[-1].cells))
    names = top.cells[1:] if not top.cells[0] else top.cells
    if not body or len(names) < 2 or names != list(map(str, range(len(names)))):
        return False
    return not top.cells[0] or not any(is_value(cell) for row in body for cell in row.cells[has_index:][:2])


def _is_header(top: Row, body: list[Row]) -> bool:
    """A header has a blank over an index, words over numbers, or words that are unlike the labels below them."""
    if not body:
        return False
    if not top.cells[0] or (top.filled + 1 == body[0].filled == body[-1].filled and not is_value(top.cells[0])):
        return True
    for name, *column in zip(top.cells, *(row.cells for row in body[:MOST_TITLE_ROWS]), strict=False):
        if name and not is_value(name) and all(map(is_value, column)):
            return True
    names, labels = top.cells[:2], {cell for row in body for cell in row.cells[:2]}
    if any(map(is_value, top.cells)) or not labels.isdisjoint(names):
        return False
    own, kinds = set(map(series, names)), set(map(series, labels))
    if own <= kinds - {"word"}:
        return False
    known = ID_WORDS | NODE_WORDS | ORDER_WORDS
    if all(column_role(name) is not None or not known.isdisjoint(words(name)) for name in names):
        return True
    if len(kinds) == 1 and own.isdisjoint(kinds) and len(labels) > 2:
        return True
    raise header_or_pair(top, "a header")


def _check_order(title: Row) -> None:
    """Stop where a line that is no header still names the receiver before the source."""
    said = words(" ".join(title.cells))
    roles = [role for word in said if word != "to" and (role := role_in([word])) is not None]
    if len(said) <= MOST_CAPTION_WORDS and roles[:1] == [DESTINATION] and SOURCE in roles:
        raise InputError(
            f"line {title.line}: {title} names the receiver first: pass --columns 2,1 if the pairs do too, "
            "or --columns 1,2 if they start with the source",
            "columns",
        )
