"""This reads a table with a row for each receiver: what it wants, and what it knows or hears."""

import re

from lcg_core.errors import InputError
from lcg_core.formats.document import GAINS_FLAGS, Document, Reading
from lcg_core.formats.tables.cells import Cells, Row
from lcg_core.formats.tables.fit import Fit, Match
from lcg_core.formats.tables.header import MOST_TITLE_ROWS
from lcg_core.formats.tables.nodes import number_nodes
from lcg_core.problem.spec import Receiver, receivers_network

MEANINGS = {
    **dict.fromkeys(["wants", "want", "wanted", "demands", "demand", "requests"], "wants"),
    **dict.fromkeys(
        ["knows", "know", "known", "has", "holds", "cache", "cached", "caches", "side_information"], "knows"
    ),
    "hears": "hears",
    **dict.fromkeys(["note", "notes", "comment", "comments", "remark", "remarks"], "notes"),
    **dict.fromkeys(["", "receiver", "user", "client", "destination", "rx", "name", "id"], "receiver"),
}
SEPARATORS = re.compile(r"""[\s,;|\[\]{}()"']+""")
NOTHING = ("", "-", "–", "∅", "none", "None", "set")  # The last is how Python prints an empty set.


def is_receiver_header(names: list[str]) -> bool:
    meanings = set(map(_meaning, names))
    return "wants" in meanings and not meanings.isdisjoint(("knows", "hears"))


def match_receiver_list(cells: Cells, reading: Reading) -> Match:
    rows = cells.rows
    at = next((i for i, row in enumerate(rows[:MOST_TITLE_ROWS]) if is_receiver_header(row.cells)), None)
    fit = Fit.NONE if at is None or reading.header is False or reading.columns else Fit.CERTAIN
    return Match(fit, lambda: read_receiver_list(rows[at or 0], rows[(at or 0) + 1 :], reading))


def read_receiver_list(header: Row, rows: list[Row], reading: Reading) -> Document:
    """A cell lists messages, with spaces, commas or semicolons between. The rows number the receivers."""
    meanings = list(map(_meaning, header.cells))
    if None in meanings or len([m for m in meanings if m not in ("receiver", "notes")]) != 2:
        raise InputError(f"line {header.line}: the columns are 'receiver', 'wants', 'knows' or 'hears', and 'notes'")
    if not rows:
        raise InputError("there is a header, and nothing below it")
    if long := next((row for row in rows if any(row.cells[len(meanings) :])), None):
        raise InputError(f"line {long.line}: it has more cells than the header. Put a list with commas in quotes")
    other = "knows" if "knows" in meanings else "hears"
    lists = [{key: _names(row, meanings.index(key)) for key in ("wants", other)} for row in rows]
    who = [tuple(cell for cell, m in zip(row.cells, meanings, strict=False) if m == "receiver") for row in rows]
    first: dict[tuple[str, ...], Row] = {}
    for row, name, own in zip(rows, who, lists, strict=True):
        if any(name) and first.setdefault(name, row) is not row:
            raise InputError(f"line {row.line}: this receiver is on line {first[name].line} too: give each one row")
        if not own["wants"]:
            raise InputError(f"line {row.line}: this receiver wants nothing")
        if other == "knows" and (both := set(own["wants"]) & set(own["knows"])):
            raise InputError(f"line {row.line}: this receiver wants {min(both)!r:.40}, which it knows already")
    lines = {
        name: row.line for row, own in zip(rows[::-1], lists[::-1], strict=True) for name in own["wants"] + own[other]
    }
    if unwanted := lines.keys() - {name for own in lists for name in own["wants"]}:
        raise InputError(f"line {lines[min(unwanted)]}: no receiver wants {min(unwanted)!r:.40}, so leave it out")
    nodes = number_nodes(lines, lambda faulty: min((lines[name], name) for name in faulty), len(lines))
    receivers = [
        Receiver(**{key: [nodes.index[name] for name in names] for key, names in own.items()}) for own in lists
    ]
    labels = nodes.labels or (tuple(map(str, range(1, nodes.count + 1))) if nodes.first else None)
    notes = (
        f"read as {len(rows):,} receivers, with the messages that each wants and {other}, {nodes}",
        *reading.unused("a table of receivers", "direction", "transpose", *GAINS_FLAGS),
    )
    network = receivers_network(nodes.count, receivers, reading.most_arcs)
    return Document(network, labels=labels, notes=notes, side_information=other == "knows")


def _meaning(name: str) -> str | None:
    return MEANINGS.get(name.strip('#% "').lower().replace(" ", "_"))


def _names(row: Row, column: int) -> list[str]:
    cell = row.cells[column] if column < len(row.cells) else ""
    return [name.removesuffix(".0") for name in SEPARATORS.split(cell) if name not in NOTHING]
