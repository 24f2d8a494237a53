"""This chooses a table's layout: by a flag, by the roles of its columns, or else by its shape."""

import re
from dataclasses import replace

from lcg_core.errors import InputError
from lcg_core.problem.gains import check_links
from lcg_core.runtime.collector import no_full_collections
from lcg_formats.document import Found, Reading
from lcg_formats.names import SOURCE, side_of
from lcg_formats.numbers import number
from lcg_formats.questions import question
from lcg_formats.tables.cells import Cells, drop_thousands_marks, split_text
from lcg_formats.tables.header import MOST_TITLE_ROWS, headed, split_counts
from lcg_formats.tables.index_coding import is_receiver_header, read_receiver_table, read_starred
from lcg_formats.tables.log import is_log, read_log
from lcg_formats.tables.neighbours import is_adjacency_list, read_adjacency_list, read_metis
from lcg_formats.tables.pair_list import could_be_pairs, read_pair_list
from lcg_formats.tables.position_list import is_position_list, read_position_list
from lcg_formats.tables.survey import read_wide_table
from lcg_formats.tables.table import Table, is_binary, stated_roles


def read_text_table(text: str, reading: Reading) -> Found:
    # A matrix has as many lines as numbers on its last, where the first number may be a label.
    last = re.findall(r"[^\s,;|]*\d(?:,\d+(?=[\s;|]))?[^\s,;|]*", text[text.rstrip().rfind("\n") + 1 :])
    if reading.needs_gains and last:
        check_links(min(text.count("\n") + 1, len(last) - last[0].strip('"').isalnum()), planned=True)
    has_lists = is_receiver_header(re.split(r"[,;|\t]", text[:200].partition("\n")[0]))
    with no_full_collections():  # Walking the rows again and again makes a long table slower than linear.
        return read_cells(split_text(text, by_header=has_lists), reading)


def read_cells(cells: Cells, reading: Reading) -> Found:
    """Read the layouts whose cells are not single values, or whose rows differ in length. The rest are rectangles."""
    rows, layout = cells.rows, reading.format
    is_open = layout in (None, "table", "xlsx") and not reading.columns and not reading.roles
    for i, row in enumerate(rows[:MOST_TITLE_ROWS] if reading.header is not False else ()):
        if is_receiver_header(row.cells):
            return read_receiver_table(Table(row, rows[i + 1 :], reading))
    if (layout == "metis" or (is_open and reading.header is None)) and (graph := read_metis(rows, reading)):
        return graph
    if layout == "adjlist" or (is_open and reading.header is None and is_adjacency_list(rows, reading)):
        return read_adjacency_list(rows, reading)
    drop_thousands_marks(rows, reading)
    body, messages = split_counts(rows, reading) if layout not in ("matrix", "survey") else (rows, None)
    if body is not rows:
        return read_pair_list(Table(None, body, reading), is_counted=True, messages=messages)
    return read_starred(cells, reading) or read_table(headed(replace(cells, rows=rows), reading))


def read_table(table: Table) -> Found:
    reading = table.reading
    for name in stated_roles(reading):  # It may name the row of a turned table too.
        if not any(name in map(str.lower, (c.name, f"#{c.place + 1}", *c.distinct)) for c in table.columns):
            raise InputError(f"--roles: there is no {name!r:.40} among {table}", "roles")
    if reading.format not in ("matrix", "survey") and is_position_list(table):
        return read_position_list(table)
    if reading.format != "matrix" and is_log(table):
        return read_log(table)
    if reading.format not in ("matrix", "survey") and (reading.format == "edges" or reading.columns or _is_list(table)):
        return read_pair_list(table)
    is_mixed = not table.header and sum(column.is_text for column in table.columns) > len(table.block)
    is_lone = len(table.columns) == 1 < len(table.rows) and table.columns[0].is_whole
    if not reading.columns and (not table.block or is_mixed or is_lone):
        raise InputError(f"line {table.rows[-1].line}: LCG does not know the layout of {table.rows[-1]}")
    return read_wide_table(table)


def _is_list(table: Table) -> bool:
    """Say whether each row is a pair, and not a row of a matrix or a survey. Only a tiny square could be either."""
    reading, block = table.reading, table.block
    levels = [column for column in block if not column.is_whole and column.role is None]
    if sum(column.is_stated for column in block) > 1 or (len(block) == len(table.columns) > 2 and is_binary(block)):
        return False
    if table.having("source") and table.having("receiver") and (len(levels) < 2 or table.having("level", "rsrp")):
        return True
    are_sources = side_of([column.name for column in block]) == SOURCE and len(block) > 2
    are_sources |= bool(table.label and table.label.role == "client" and table.label.is_unique and len(block) > 1)
    if (table.header and (len(levels) > 1 or are_sources)) or not could_be_pairs(table):
        return False
    if table.columns[1].is_text or len(block) != len(table.rows):
        return table.columns[1].is_text or len(block) < 3 or not is_binary(block)
    if len(block) > 3 or reading.expects_gains or reading.transpose is not None or not block[0].is_whole:
        return False
    if is_binary(block):
        return len(block) < 3 and any(number(column.cells[k]) != 1 for k, column in enumerate(block))
    if len(block) == 3 == len(table.columns) and block[1].is_whole:
        raise question("the table has two readings", {"--format edges": "it has pairs", "--format matrix": "not"})
    return block[-1].is_whole and len(block) < 3
