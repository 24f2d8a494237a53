"""This finds the two columns of a list that hold its pairs."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import combinations, pairwise

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.formats.names import DESTINATION, ID_WORDS, ORDER_WORDS, QUANTITY_WORDS, SOURCE, column_roles, vocabulary
from lcg_core.formats.tables.cells import column_of, usual_width
from lcg_core.formats.tables.columns import Column, Listing
from lcg_core.formats.tables.fit import TELLING_ROWS, Fit
from lcg_core.formats.tables.numbers import count_up, is_value, number, whole

INDEX_WORDS = ID_WORDS | vocabulary("edge arc pair row conflict unnamed 0")
MOST_COMPARED = 12  # A pair stands among this many first columns.
PHRASE = re.compile(r"^[-\d.]+ \S+ | \S*[:=$(]\S* ")  # This is part of a script or of a log's line, and no label.
MOST_ALIASES = 3  # More columns of one role are different devices, as in a survey.
LEAST_INDEX_ROWS = 4  # In fewer rows, the sources often all differ by chance.


@dataclass(frozen=True)
class Ends:
    """`is_vague` is true where the columns have names that may give them roles, but that are not known here."""

    source: Column
    destination: Column
    is_vague: bool = False


def pairs_fit(listing: Listing, reading: Reading) -> Fit:
    """A list has two columns that name nodes in the same way. With no header, only numbers stand beside them."""
    rows = listing.rows[-TELLING_ROWS:]
    width = usual_width(rows) if rows else 0
    columns = [column_of([row for row in rows if len(row.cells) == width], k) for k in range(width)]
    kinds = list(map(_kind, columns))
    names = listing.header.cells if listing.header else []
    roles = column_roles(names)[::-1]  # R has no name for the first column.
    named = {role for role, kind in zip(roles, kinds[::-1] or roles, strict=False) if kind != "level"}
    if named >= {SOURCE, DESTINATION}:
        return Fit.NAMES
    ends = [k for k, kind in enumerate(kinds) if kind in ("number", "label")][:MOST_COMPARED]
    shared = [(a, b) for a, b in combinations(ends, 2) if set(columns[a]) & set(columns[b]) - {""}]
    if not shared and all(kinds[a] != kinds[b] for a, b in pairwise(ends)):
        return Fit.NONE
    if width > 2 and all(number(cell) in (0, 1, None) for column in columns for cell in set(column)):
        return Fit.SHAPE if kinds.count("label") > 1 and "{}" not in rows[-1].cells[:2] else Fit.NONE
    is_label = {k for k in ends if kinds[k] == "label" and not columns[k][0].startswith("{")}
    are_the_pair = any(is_label <= {0, *pair} and set(pair) <= is_label for pair in shared)
    if not names and width > 3 and is_label and not are_the_pair:
        return Fit.NONE
    if not (names or shared) and any(PHRASE.search(cell) for k in is_label for cell in columns[k]):
        return Fit.NONE
    is_numbered = any(kinds[a] == "label" or {"0", "1"} & {*columns[a], *columns[b]} for a, b in shared)
    return Fit.VALUES if reading.expects_gains and is_numbered and len(rows) > width + 1 else Fit.SHAPE


def _kind(cells: list[str]) -> str:
    """Say what most cells of a column are: a node's number, a label, a level, or blank."""
    kinds = Counter("number" if whole(c) is not None else "level" if is_value(c) else "label" * bool(c) for c in cells)
    return kinds.most_common(1)[0][0]


def pair_columns(listing: Listing) -> Ends:
    """Go by the names if they give roles. Otherwise rule out columns until two are left, with the source first."""
    columns = listing.columns
    roles = list(zip(columns, column_roles([column.name for column in columns]), strict=True))
    source, destination = (_one([c for c, own in roles if own == role], listing) for role in (SOURCE, DESTINATION))
    if source and destination:
        return Ends(source, destination)
    known = source or destination
    columns = _candidates(listing, known) if len(columns) > 2 else columns
    if len(columns) != 2 or (known and known not in columns):
        raise _unclear(listing)
    first, second = columns
    if source is second or destination is first:
        return Ends(second, first)
    return Ends(first, second, is_vague=not known and (_is_backwards(first, second) or not _are_twins(first, second)))


def _unclear(listing: Listing, choices: str = "name the source's and the receiver's with --columns") -> InputError:
    return InputError(
        f"the table has {listing.described}, and it is not clear which hold the pairs: {choices}", "columns"
    )


def _one(columns: list[Column], listing: Listing) -> Column | None:
    """Return the first of the columns with one role. Any others must be other names for the same nodes."""
    if len(columns) > MOST_ALIASES:
        raise _unclear(listing)
    for other in columns[1:]:
        matches = set(zip(columns[0].cells, other.cells, strict=True))
        if not len(matches) == len(other.distinct) == len(columns[0].distinct):
            raise _unclear(listing)
    return columns[0] if columns else None


def _candidates(listing: Listing, known: Column | None) -> list[Column]:
    columns = [c for c in listing.columns if c is known or not (c.words & QUANTITY_WORDS or _is_attribute(c))]
    while len(columns) > 2 and listing.header and columns[0].is_unique and columns[0].words <= INDEX_WORDS:
        if columns[0].name == "0":  # This is pandas' name for its first column of data.
            break
        del columns[0]
    twins = [[a, b] for a, b in pairwise(columns) if a.name and b.name and _are_twins(a, b)]
    if len(twins) == 1 and not known:
        return twins[0]
    return _two_of_three(columns, listing) if len(columns) == 3 else columns


def _two_of_three(columns: list[Column], listing: Listing) -> list[Column]:
    """Tell an index and a pair from a pair and a weight, by their values."""
    first, second, third = columns
    if first.is_unique and len(third.distinct) > 1 and second.is_numeric == third.is_numeric:
        if not third.is_numeric and second.distinct & third.distinct and not first.distinct & second.distinct:
            return [second, third]
        if second.is_whole and third.is_whole and len(first.cells) >= LEAST_INDEX_ROWS:
            highest = max(whole(cell) or 0 for cell in second.distinct | third.distinct)
            if not first.is_numeric or (count_up(first.cells) and len(first.cells) > highest + 2):
                return [second, third]
            raise _unclear(listing, "an index and a pair is --columns 2,3, and a pair and a weight is --columns 1,2")
    if "" in third.distinct and first.is_unique and (second.distinct | third.distinct) - {""} <= first.distinct:
        raise _unclear(listing, "a pair and sometimes a weight is --columns 1,2")
    return [first, second] if third.is_numeric else columns


def _is_attribute(column: Column) -> bool:
    """Say whether a column after the first two holds networkx's dictionaries, or numbers that name no message."""
    is_dictionary = all(not cell or cell.startswith("{") for cell in column.distinct)
    return column.place > 1 and (is_dictionary or (column.is_numeric and not column.is_whole))


def _are_twins(first: Column, second: Column) -> bool:
    """Say whether two names are like `node1` and `node2`, `i` and `j`, or `cell` and `neighbour`."""
    return _stem(first) == _stem(second) or bool(second.words & ORDER_WORDS and not _stem(second))


def _is_backwards(first: Column, second: Column) -> bool:
    """Say whether two names are like `j` and `i`, or `second` and `first`."""
    own, other = first.words - second.words, second.words - first.words
    return bool(own and other) and _stem(first) == _stem(second) and min(own) > min(other)


def _stem(column: Column) -> set[str]:
    return {word for word in column.words if len(word) > 1 and not word.isdecimal()} - ORDER_WORDS
