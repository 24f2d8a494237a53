"""This reads a list of positions, with a row for each link or a row for each device."""

from dataclasses import replace

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains
from lcg_formats.names import DESTINATION, SOURCE, Coordinate, as_labels, coordinate
from lcg_formats.networks.links import ASK_FOR_LINKS, Links, links_by_name, stated_links
from lcg_formats.networks.positions import from_coordinates, read_positions
from lcg_formats.numbers import number
from lcg_formats.tables.table import NAMING, Column, Table
from lcg_formats.tables.terms import check_unknown, with_terms


def is_position_list(table: Table) -> bool:
    """Coordinates may stand beside measured levels too, and `x` and `y` alone may be the names of a pair."""
    reading, named = table.reading, [found for c in table.having("coordinate") if (found := coordinate(c.name))]
    if reading.columns:
        return reading.columns.count(",") in (3, 5)
    if len({found.axis for found in named} - {"z"}) < 2:
        return False
    if table.having("level", "rsrp", "snr", "quality") or any(not c.is_whole for c in table.block if c.role is None):
        return reading.gains == "positions"
    return any(found.end is not None for found in named) or len(table.columns) > len(named) or reading.expects_gains


def read_position_list(table: Table) -> Gains:
    named = _named(table)
    others = [column for column in table.columns if column not in named.values() and column.role != "ignore"]
    for column in named.values():
        if faulty := [cell for cell in column.cells if number(cell) is None]:
            raise column.fault(faulty[0], "is not a coordinate")
    coordinates = {name: np.array(list(map(number, column.cells))) for name, column in named.items()}
    if {name.end for name in named} >= {SOURCE, DESTINATION}:
        used = [table.label] if table.label in others and table.label.is_unique else []
        links = Links(np.column_stack([np.arange(len(table.rows))] * 2), as_labels(used[0].cells) if used else None)
    else:
        links, used = _device_links([column for column in others if column.role in (None, "kind", *NAMING)], table)
        coordinates = {name._replace(end=e): own[links.ends[:, e]] for name, own in coordinates.items() for e in (0, 1)}
    if not (positions := from_coordinates(coordinates, table.reading)):
        raise InputError(f"positions have the columns tx_x, tx_y, rx_x and rx_y, and the table has {table}", "columns")
    unknown = [column for column in table.having(None) if column not in used and not column.is_text]
    check_unknown(unknown, table, "LCG does not know what {} would be", "traffic", "channel")
    sources, clients = ([[row] for row in side] for side in links.ends.T.tolist())
    gains = replace(read_positions(positions, table.reading), labels=links.labels)
    return with_terms(gains, table, clients, sources, [], *named.values(), *used)


def _named(table: Table) -> dict[Coordinate, Column]:
    """`--columns` has the source's coordinates and then the destination's, whose names may still give their units."""
    columns = table.chosen() if table.reading.columns else table.having("coordinate")
    named: dict[Coordinate, Column] = {}
    for k, column in enumerate(columns):
        end, axis = divmod(k, len(columns) // 2)
        name = coordinate(column.name) or Coordinate(end, "xyz"[axis], None)
        name = name._replace(end=end) if table.reading.columns else name
        if any(name[:2] == other[:2] for other in named):
            raise table.ask_to_ignore(column, "gives the same coordinate as another column")
        named[name] = column
    return named


def _device_links(columns: list[Column], table: Table) -> tuple[Links, list[Column]]:
    """Pair the rows into links, by `--links`, by names such as `tx1`, or by a column of ends and one of links."""
    if table.reading.links and (names := [column for column in columns if column.is_unique]):
        column = max(names, key=lambda column: bool(column.name))
        return stated_links(table.reading.links, column.cells), [column]
    found = [(links, [column]) for column in columns if (links := links_by_name(column.cells))]
    for ends in (column for column in columns if len(column.distinct) == 2):
        for column in (column for column in columns if column is not ends):
            if links := links_by_name(list(map("{} {}".format, ends.cells, column.cells))):
                labels = as_labels([column.cells[k] for k in links.ends[:, 0]])
                found.append((Links(links.ends, labels), [ends, column]))
    if len({frozenset(map(tuple, links.ends.tolist())) for links, _ in found}) != 1:
        doubt = "these are positions of devices, and no one column pairs them by link and role"
        raise InputError(f"{doubt}: {ASK_FOR_LINKS}", "links")
    return found[0]
