"""This reads what receivers want and know: from a table, a fitting matrix, a placement delivery array or `(1|2,3)`."""

import re
from dataclasses import replace
from itertools import combinations, groupby
from typing import Any, NamedTuple

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.spec import Receiver, receivers_network
from lcg_formats.document import GAINS_FLAGS, Document, Reading, to_document
from lcg_formats.names import as_labels, role_of, words
from lcg_formats.networks.pairs import number_nodes
from lcg_formats.numbers import whole
from lcg_formats.tables.cells import Cells, Row
from lcg_formats.tables.header import headed
from lcg_formats.tables.survey import read_wide_table
from lcg_formats.tables.table import Table

SEPARATORS = re.compile(r"""[\s,;|\[\]{}()"']+""")
NOTHING = ("", "-", "–", "∅", r"\emptyset", "none", "None", "set")  # The last is how Python prints an empty set.
BRACKET = re.compile(r"\(([^()|]+)(?:\|([^()|]*))?\)")
STARS = frozenset(["*", "\N{ASTERISK OPERATOR}", "\N{STAR OPERATOR}", "\N{BLACK STAR}", r"\*"])
FREE_ENTRIES = STARS | {"x", "X", "×", "?"}  # These others could as well mark a link, unless a flag says otherwise.
STAR = "-1"  # This stands for a star while the header is found, as it is a number that no such table has.


class Stated(NamedTuple):
    """This is a receiver as a file states it. `others` are the messages that it knows, or those that it hears."""

    line: int
    name: str
    wants: list[str]
    others: list[str]


def is_receiver_header(names: list[str]) -> bool:
    verbs = set(map(_verb, names[:20]))
    return "wants" in verbs and not verbs.isdisjoint(("knows", "hears"))


def read_receiver_table(table: Table) -> Document:
    """A cell lists messages, with spaces, commas or semicolons between."""
    if long := next((row for row in table.rows if table.header and any(row.cells[len(table.header.cells) :])), None):
        raise InputError(f"line {long.line}: it has more cells than the header. Put a list with commas in quotes")
    verbs = {_verb(column.name): column for column in sorted(table.columns, key=lambda c: c.role != "ignore")}
    wants, others = verbs["wants"], verbs[verb := [key for key in verbs if key in ("knows", "hears")][-1]]
    names = table.having("receiver", "client") or table.having("name") or [c for c in table.columns if not c.name]
    for column in table.columns:
        if column not in (wants, others, *names) and column.role not in ("other", "time", "name", "ignore"):
            raise table.ask_to_ignore(column, "is none of 'receiver', 'wants', one of 'knows' and 'hears', and 'notes'")
    stated = []
    for k, row in enumerate(table.rows):
        name = " ".join(column.cells[k] for column in names).strip() or (f"line {row.line}" if names else str(k))
        stated.append(Stated(row.line, name, _messages(wants.cells[k]), _messages(others.cells[k])))
    return _document(stated, verb, "a table", table.reading)


def read_notation(text: str, reading: Reading) -> Document:
    """In `(1|2,3)` a receiver wants 1 and knows 2 and 3. It has the name of its message, or else its place from 1."""
    found = []
    for number, line in enumerate(re.sub(r"\\mid|\N{DIVIDES}", "|", re.sub("#.*", "", text)).split("\n"), 1):
        if rest := BRACKET.sub("", line).strip(' \t,;.$"'):
            raise InputError(f"line {number}: expected receivers such as (1|2,3), not {rest!r:.40}")
        found += [Stated(number, "", _messages(wants), _messages(knows)) for wants, knows in BRACKET.findall(line)]
    names = [one.wants[0] for one in found if len(one.wants) == 1]
    if len(set(names)) < len(found):
        names = [str(k + 1) for k in range(len(found))]
    stated = [one._replace(name=name) for one, name in zip(found, names, strict=True)]
    return _document(stated, "knows", "side information", reading)


def read_starred(cells: Cells, reading: Reading) -> Document | None:
    """Read a matrix of stars and whole numbers. Return None if it is neither a fitting matrix nor a delivery array."""
    stars = FREE_ENTRIES if reading.side_information else STARS
    if reading.format == "survey" or all(stars.isdisjoint(row.cells) for row in cells.rows):
        return None
    rows = [Row(row.line, [STAR if cell in stars else cell for cell in row.cells]) for row in cells.rows]
    table = headed(replace(cells, rows=rows), reading)
    block = table.block if table.label and (table.header or table.label.is_text) else table.columns
    entries = {(j, k): whole(cell) for k, c in enumerate(block) for j, cell in enumerate(c.cells) if cell != STAR}
    slots = {entry for entry in entries.values() if entry is not None}
    if None in entries.values() or not 0 < len(entries) < len(block) * len(table.rows):
        return None
    is_fitting = all(entry == int(j == k) for (j, k), entry in entries.items())
    if is_fitting and len(block) == len(table.rows) and all((k, k) in entries for k in range(len(block))):
        held = [Row(row.line, ["1" if cell == STAR else cell for cell in row.cells]) for row in table.rows]
        table = replace(table.told(side_information=True), rows=held)
        return to_document(read_wide_table(table), table.reading)
    if reading.format == "matrix" or min(slots) > 1 or max(slots) > 2 * len(slots):
        return None
    return _delivery_array(entries, [column.name or str(k + 1) for k, column in enumerate(block)], table)


def _delivery_array(entries: dict[tuple[int, int], Any], users: list[str], table: Table) -> Document:
    """Column `k` is a user, and row `j` is a part of every file. A star means that the user holds that part.

    Each number is a message: the part of its own file that the user lacks. Equal numbers can be sent together.
    """
    if len(entries) ** 2 > table.reading.most_arcs:
        raise TooLargeError(f"an array of {len(entries):,} messages is over the limit of arcs")
    for slot, group in groupby(sorted(entries, key=entries.__getitem__), entries.__getitem__):
        if any((j, n) in entries or (m, k) in entries for (j, k), (m, n) in combinations(group, 2)):
            raise InputError(f"in a placement delivery array, two entries {slot} have stars where their lines cross")
    messages, stated = {(j, k): f"{users[k]}:{j + 1}" for j, k in entries}, []
    for user, name in enumerate(users):
        if wants := [message for (_, k), message in messages.items() if k == user]:
            knows = [message for (j, _), message in messages.items() if (j, user) not in entries]
            stated.append(Stated(table.rows[0].line, name, wants, knows))
    return _document(stated, "knows", "a placement delivery array, 2:1 being user 2's part in row 1", table.reading)


def _document(stated: list[Stated], verb: str, kind: str, reading: Reading) -> Document:
    first: dict[str, Stated] = {}
    for one in stated:
        if first.setdefault(one.name, one) is not one:
            raise InputError(f"line {one.line}: this receiver is on line {first[one.name].line} too: give each one row")
        if not one.wants:
            raise InputError(f"line {one.line}: this receiver wants nothing")
        if verb == "knows" and (both := set(one.wants) & set(one.others)):
            raise InputError(f"line {one.line}: this receiver wants {min(both)!r:.40}, which it knows already")
    if not (lines := {name: one.line for one in reversed(stated) for name in one.wants + one.others}):
        raise InputError("there is no receiver in it")
    if unwanted := lines.keys() - {name for one in stated for name in one.wants}:
        raise InputError(f"line {lines[min(unwanted)]}: no receiver wants {min(unwanted)!r:.40}, so leave it out")
    nodes = number_nodes(lines, len(lines))
    lists = ([[nodes.numbers[name] for name in names] for names in (one.wants, one.others)] for one in stated)
    receivers = [Receiver(wants=wants, **{verb: others}) for wants, others in lists]
    note = f"read as {kind}: {len(stated):,} receivers, with the messages that each wants and {verb}, {nodes}"
    notes = (note, *reading.unused(kind, "direction", "transpose", "no_link", *GAINS_FLAGS))
    network = replace(receivers_network(nodes.size, receivers, reading.most_arcs), receiver_labels=as_labels([*first]))
    labels = nodes.labels or as_labels([str(nodes.first + v) for v in range(nodes.size)])
    return Document(network, labels=labels, notes=notes, side_information=verb == "knows")


def _messages(text: str) -> list[str]:
    return [name.removesuffix(".0") for name in SEPARATORS.split(text) if name not in NOTHING]


def _verb(name: str) -> str | None:
    """Here `demand` is what a receiver wants, and `hears` has its plain sense."""
    return {"demand": "wants", "demands": "wants", "hears": "hears"}.get("".join(words(name))) or role_of(name)
