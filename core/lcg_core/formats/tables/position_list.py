"""This reads a list of positions, with a row for each link or a row for each device."""

from dataclasses import replace

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.formats.names import (
    DESTINATION,
    DEVICE_WORDS,
    QUANTITY_WORDS,
    SOURCE,
    Coordinate,
    as_labels,
    coordinate,
    role_in,
    words,
)
from lcg_core.formats.networks.links import ASK_FOR_LINKS, Links, links_by_name, stated_links
from lcg_core.formats.networks.positions import from_coordinates, read_positions
from lcg_core.formats.tables.cells import Cells
from lcg_core.formats.tables.columns import Column, Listing
from lcg_core.formats.tables.fit import Fit, Match
from lcg_core.formats.tables.header import known_header, own_header
from lcg_core.problem.gains import Gains

BOTH_ROLES = {SOURCE, DESTINATION}
EXPECTED = (
    "positions have the columns tx_x, tx_y, rx_x and rx_y, or a row for each device with its link, its role, x and y"
)


def match_position_list(cells: Cells, reading: Reading) -> Match:
    listing = known_header(cells, reading)

    def read() -> Gains:
        return read_position_list(listing or own_header(cells, reading), reading)

    if reading.columns:
        return Match(Fit.CERTAIN if reading.columns.count(",") in (3, 5) else Fit.NONE, read)
    return Match(_fit(listing, reading) if listing else Fit.NONE, read)


def _fit(listing: Listing, reading: Reading) -> Fit:
    named = [name for cell in (listing.header.cells if listing.header else ()) if (name := coordinate(cell))]
    if len({name.axis for name in named} - {"z"}) < 2:
        return Fit.NONE
    if reading.gains == "positions" or {name.role for name in named} >= BOTH_ROLES:
        return Fit.CERTAIN
    # Columns called x and y could hold pairs too, or stand beside a survey. Devices can be paired into links.
    others = [column for column in listing.columns if not coordinate(column.name)]
    if not reading.expects_gains and all(column.is_whole for column in listing.columns) and len(others) < 2:
        return Fit.NONE
    if not all(column.is_numeric for column in listing.columns if column not in others):
        return Fit.SHAPE if others else Fit.NONE
    try:
        _device_links(others, reading)
    except InputError:
        has_levels = any(column.is_numeric and not column.is_whole for column in others)
        return Fit.VALUES if reading.expects_gains and not has_levels else Fit.SHAPE
    return Fit.NAMES


def read_position_list(listing: Listing, reading: Reading) -> Gains:
    named = _chosen(listing, reading.columns) if reading.columns else _named(listing)
    others = [column for column in listing.columns if column not in named.values()]
    coordinates = {name: np.array(column.amounts()) for name, column in named.items()}
    if all(name.role is None for name in named):
        links, used = _device_links(others, reading)
        labels = links.labels
        coordinates = {
            name._replace(role=role): values[links.ends[:, role]]
            for name, values in coordinates.items()
            for role in (SOURCE, DESTINATION)
        }
    else:
        first = listing.columns[0]
        used = [first] if first in others and first.is_unique and not first.words & QUANTITY_WORDS else []
        labels = as_labels(used[0].cells) if used else None
    positions = from_coordinates(coordinates, reading)
    if not positions:
        raise InputError(f"{EXPECTED}. The table has {listing.described}: --columns names those four", "columns")
    doubts = listing.left_over([*named.values(), *used], bool(reading.columns))
    return read_positions(replace(positions, labels=labels, doubts=doubts), reading)


def _named(listing: Listing) -> dict[Coordinate, Column]:
    named = [(name, column) for column in listing.columns if (name := coordinate(column.name))]
    if len({name[:2] for name, _ in named}) < len(named):
        raise InputError(
            f"two columns give the same coordinate among {listing.described}: choose with --columns", "columns"
        )
    return dict(named)


def _chosen(listing: Listing, text: str) -> dict[Coordinate, Column]:
    """Take the source's coordinates and then the destination's. Their names may still give their axes and units."""
    columns, named = listing.chosen(text), {}
    for k, column in enumerate(columns):
        role, axis = divmod(k, len(columns) // 2)
        found = coordinate(column.name) or Coordinate(role, "xyz"[axis], None)
        named[found._replace(role=role)] = column
    return named


def _device_links(columns: list[Column], reading: Reading) -> tuple[Links, list[Column]]:
    """Pair the rows into links, by `--links`, by a column of roles and one of links, or by names such as `tx1`."""
    names = [column for column in columns if column.is_unique and not column.words & QUANTITY_WORDS]
    if reading.links:
        if not (column := next((column for column in names if column.name), next(iter(names), None))):
            raise InputError("--links needs a column that names each device", "links")
        return stated_links(reading.links, column.cells), [column]
    found = [(links, [column]) for column in names if (links := links_by_name(column.cells))]
    if kinds := next((c for c in columns if set(map(_role, c.distinct)) == BOTH_ROLES and not c.is_unique), None):
        roles = list(map(_role, kinds.cells))
        found += [(links, [kinds, column]) for column in columns if (links := _by_link(column, roles))]
    if len({frozenset(map(tuple, links.ends.tolist())) for links, _ in found}) != 1:
        raise InputError(
            f"these are positions of devices, and no one column pairs them by link and role: {ASK_FOR_LINKS}", "links"
        )
    return found[0]


def _role(cell: str) -> int | None:
    short = next((role for role, known in enumerate(DEVICE_WORDS) if cell.lower() in known), None)
    return role_in(words(cell)) if short is None else short


def _by_link(column: Column, roles: list[int | None]) -> Links | None:
    """Pair the rows, if each value of the column has exactly one source and one destination."""
    row = {key: i for i, key in enumerate(zip(column.cells, roles, strict=True))}
    if not len(roles) == len(row) == 2 * len(column.distinct):
        return None
    links = list(dict.fromkeys(column.cells))
    return Links(np.array([(row[link, SOURCE], row[link, DESTINATION]) for link in links]), as_labels(links), "")
