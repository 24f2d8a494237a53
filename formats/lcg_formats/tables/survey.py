"""This reads a table with a column of levels for each source: a matrix, or a survey with a row for each client."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains
from lcg_core.problem.propagation import Floats
from lcg_formats.document import Found
from lcg_formats.names import (
    ADDRESS,
    DOUBTFUL,
    MEGAHERTZ,
    ROLES,
    SOURCE,
    link_name,
    role_of,
    roles_in,
    row_side,
    unit_of,
    words,
)
from lcg_formats.networks.matrix import Matrix, read_matrix
from lcg_formats.networks.units import CODES
from lcg_formats.numbers import is_blank, is_value
from lcg_formats.questions import quoted
from lcg_formats.tables.cells import Row
from lcg_formats.tables.table import Column, Table, is_binary, stated_roles
from lcg_formats.tables.terms import check_power, check_unknown, levels_in, with_channels, with_terms

OF_CLIENTS = {"traffic", "rate", "uplink", "noise", "serving"}
TOTALS = {"total", "totals", "sum", "average", "avg", "mean", "median", "minimum", "maximum", "worst"}
RADIO = re.compile(r"(?<![a-z])ch(an|annel)?[ _.]?\d+|(?<![a-z\d.])(2[.,_]4|[256]|60) ?G(Hz)?\b", re.IGNORECASE)
WEAK_DB = -30  # Values that are mostly below this are received levels or path gains.
POSSIBLE_DB, NEAR_DB = (-180, -20), -35  # Most levels of a source lie between the first two, and some below the last.


def read_wide_table(table: Table) -> Found:
    table, channels, left_out = _by_client(table)
    sources = sorted(table.chosen(), key=lambda column: column.place) if table.reading.columns else table.block
    if not sources:
        raise InputError(f"no column holds the levels of a source, among {table}")
    if not (table.reading.columns or _names_links(table) or is_binary(sources)):
        _check_values(table)
        _check_names(table)
    names, label = tuple(column.name for column in sources), table.label
    shared = set.intersection(*(set(words(name)) for name in names))
    rows = [cell or f"line {line}" for cell, line in zip(label.cells, label.lines, strict=True)] if label else []
    columns = tuple(name.removesuffix(" (dBm)") for name in names) if all(names) else ()
    caption = " ".join([next(filter(is_value, sources[0].cells), ""), *shared, table.caption])
    matrix = Matrix(levels_in(sources, table), tuple(rows), columns, table.origin, caption, label.name if label else "")
    matrix = replace(matrix, is_survey=bool(table.having("coordinate", *OF_CLIENTS)))
    if not isinstance(found := read_matrix(matrix, table.reading), Gains) or table.reading.links:
        return replace(found, notes=found.notes + table.left_over(label, *sources))
    check_power(found, next((row for row in left_out if row.role == "power"), None), table)
    if left_out:
        found = replace(found, notes=(*found.notes, f"ignored the rows {quoted(left_out)}"))
    if not channels and all(radios := [RADIO.search(column.name) for column in sources]):
        named = {column.place: radio[0].lower() for column, radio in zip(sources, radios, strict=True) if radio}
        channels = Column(0, "the header", [named.get(k, "") for k in range(len(table.columns))], [])
    if channels:
        found = with_channels(found, channels, [[column.place] for column in sources], table)
    return with_terms(found, table, [[j] for j in range(len(table.rows))], (), sources, label)


def _by_client(table: Table) -> tuple[Table, Column | None, list[Column]]:
    """Return the table with a row for each client alone. Any row of channels, and the other rows, become columns."""
    if not (table.label and table.header) or _names_links(table) or table.reading.links:
        return table, None, []
    label, stated = table.label, stated_roles(table.reading)
    roles = [stated.get(name.lower()) or role_of(name) for name in label.cells]
    for row, name, role in zip(table.rows, label.cells, roles, strict=True) if _is_weak(table) else ():
        own = Column(label.place, name, [cell for cell in row.cells[label.place + 1 :] if is_value(cell)], [])
        is_open = role not in ("channel", "band", "power", "traffic", "serving", "summary", "ignore")
        if is_open and len(own.cells) > 1 and own.numbers.min(initial=1) > 0 and set(own.numbers) - set(CODES):
            check_unknown([own], table, "no source is heard at the values of {}", "traffic", "channel")
    if _is_turned(table, label, roles):
        top = Row(table.header.line, ["client", *label.cells])
        clients = [Row(top.line, [column.name, *column.cells]) for column in table.block]
        described = [replace(c, cells=["", *c.cells]) for c in table.having("channel") or table.having("band")]
        return replace(table.told(transpose=False), header=top, rows=clients), next(iter(described), None), []
    kept, others = [], []
    for row, name, role in zip(table.rows, label.cells, roles, strict=True):
        own = Column(label.place, name, [*row.cells, *[""] * len(table.columns)], [row.line], role)
        own.cells[label.place] = ""
        if role == "noise":
            raise table.ask_to_ignore(own, "is a noise for each source, where LCG needs each client's")
        is_other = role in ("channel", "band", "ignore", "power") or (role == "summary" and TOTALS & set(words(name)))
        if is_other:
            others.append(own)
        else:
            kept.append(row)
    channels = next((own for role in ("channel", "band") for own in others if own.role == role), None)
    return replace(table, rows=kept) if others else table, channels, [own for own in others if own is not channels]


def _is_turned(table: Table, label: Column, roles: list[str | None]) -> bool:
    """Say whether a survey has a row for each source. A topology is turned later, as an array is."""
    if is_binary(table.block) or table.reading.transpose is not None:
        return bool(table.reading.transpose) and not is_binary(table.block)
    if label.role in ("network", "address") or {"traffic", "noise", "serving"}.intersection(roles):
        return not table.having(*OF_CLIENTS) and not all(map(_family, table.block))
    names = [column.name for column in table.block]
    return row_side(label.cells, names, label.name, table.caption, is_survey=True) == SOURCE


def _check_values(table: Table) -> None:
    """Beside received levels, refuse the columns that hold something else. Degrees within a site hardly differ."""
    if (not table.header and len(table.block) == len(table.rows)) or not _is_weak(table):
        return
    counts, refused = Counter(cell for column in table.block for cell in column.distinct), []
    for column in table.block:
        own = _measured(column, table)
        # A source that nobody hears has only blanks, or a filler that other columns have too.
        is_filler = len(column.numbers) < 2 and all(counts[cell] > 1 or is_blank(cell) for cell in column.distinct)
        is_impossible = 2 * np.count_nonzero((own < POSSIBLE_DB[0]) | (own > POSSIBLE_DB[1])) > own.size or not own.size
        is_flat = len(own) > 2 and (np.ptp(own) < 1 or own[0] > NEAR_DB)
        is_constant = len(column.distinct) == 1 and len(column.cells) > 3
        if (is_impossible or is_flat or is_constant) and not is_filler and not column.is_stated:
            refused.append(column)
    check_unknown(refused, table, "no source is heard at the values of {}", "traffic", "noise", "level")
    alike = [c for c in table.having("other", "kind") if c.numbers.size > 1 and -120 < c.numbers[0] < 2 * WEAK_DB]
    check_unknown(alike, table, "{} has values like those of a source", "level")


def _measured(column: Column, table: Table) -> Floats:
    codes = [0, *CODES, *(abs(code) for code in table.reading.codes if isinstance(code, float))]
    return column.numbers[~np.isin(np.abs(column.numbers), codes)]


def _is_weak(table: Table) -> bool:
    return any((own := _measured(column, table)).size and np.median(own) <= WEAK_DB for column in table.block)


def _check_names(table: Table) -> None:
    """Ask about a column that stands alone beside a series such as `AP1`, names another quantity, or names sources."""
    block, names = table.block, {link_name(column.name) for column in table.block}
    for column in table.columns:
        is_open = column is not table.label and column.role not in ("serving", "ignore", "summary")
        is_named = column.role in ("source", "access point") and column.is_whole and any(column.cells)
        if is_open and (is_named or (column.is_text and set(map(link_name, column.distinct - {""})) <= names)):
            answers = {"it is each client's source": {column: "serving"}, "it is not": {column: "ignore"}}
            raise table.ask(f"{column} may name sources", answers)
    counts = Counter(map(_family, block))
    is_survey = len(block) != len(table.rows) or (table.label and table.label.is_text)
    has_series = is_survey and any(family and count > max(1, len(block) / 2) for family, count in counts.items())
    quantities = {column: _quantities(column.name) for column in block}
    usual = min(quantities.values(), key=len)
    odd = [c for c in block if quantities[c] != usual or (has_series and (not _family(c) or counts[_family(c)] == 1))]
    odd = [c for c in block if (c in odd or c.name.lower() == "floor") and not c.is_stated]
    check_unknown(odd, table, "the name of {} is unlike those of the sources", "noise", "level")


def _quantities(name: str) -> set[str]:
    """Return what a name says is measured. A frequency in it only tells one source's radios apart."""
    said = roles_in(name) & {*OF_CLIENTS, "snr", "quality", "summary", "power"} | DOUBTFUL.intersection(words(name))
    return said if (unit := unit_of(name)) is None or unit in MEGAHERTZ or len(name) < 4 else {*said, unit}


def _family(column: Column) -> str | None:
    """Return what the names of one series of sources share: an address, a word such as `AP` or `RSSI`, or a stem."""
    if ADDRESS.search(column.name) or RADIO.search(column.name):
        return "radio"
    said = words(column.name)
    known = next((word for word in said if ROLES.get(word) in ("source", "access point", "level", "rsrp")), None)
    if known or not any(map(str.isdecimal, said)):
        return known
    return "number" if said[0].isdecimal() else said[0]


def _names_links(table: Table) -> bool:
    """Say whether the rows and the columns have the same labels, as in a matrix between links."""
    return bool(table.label and set(map(link_name, table.label.cells)) == {link_name(c.name) for c in table.block})
