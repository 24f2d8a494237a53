"""This reads a list with a pair on each row: conflicts, links between devices, or measurements of a level."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Found, Reading
from lcg_core.formats.names import (
    ID_WORDS,
    LEVEL_WORDS,
    QUANTITY_WORDS,
    SOURCE,
    listed,
    role_in,
    survey_role,
    vocabulary,
)
from lcg_core.formats.networks.links import ASK_FOR_LINKS, device_roles
from lcg_core.formats.networks.measurements import Measurements, read_measurements
from lcg_core.formats.networks.pairs import Habit, Pairs, read_pairs
from lcg_core.formats.tables.cells import Cells
from lcg_core.formats.tables.columns import Column, Listing
from lcg_core.formats.tables.counts import split_counts
from lcg_core.formats.tables.fit import Fit, Match
from lcg_core.formats.tables.header import known_header, own_header
from lcg_core.formats.tables.nodes import Nodes, number_nodes
from lcg_core.formats.tables.numbers import is_value, truth, values_in
from lcg_core.formats.tables.pair_columns import Ends, pair_columns, pairs_fit
from lcg_core.formats.tables.survey import with_traffic
from lcg_core.problem.gains import Gains
from lcg_core.problem.network import Ints

NOT_THE_LEVEL = vocabulary("tx transmit noise std stdev sd var variance min max threshold sensitivity antenna")
FLAG_WORDS = vocabulary("conflict conflicts connected link linked edge adjacent present exists active hears interferes")
WEIGHT_WORDS = vocabulary("weight value w")
BOTH_WAYS = {"directed": False, "undirected": True, "mutual": True}  # Gephi states this for each pair.
LEAST_NODES = 3  # Among fewer nodes, every pair is often listed, or sources and receivers differ, by chance.


@dataclass(frozen=True)
class PairList:
    """`pairs` holds the numbers of the `nodes` in the two columns `ends`. `others` are the columns left to explain."""

    listing: Listing
    ends: Ends
    others: list[Column]
    nodes: Nodes
    pairs: Ints

    @classmethod
    def of(cls, listing: Listing, ends: Ends, others: list[Column], count: int | None = None) -> Self:
        columns = ends.source, ends.destination

        def line_of(names: set[str]) -> tuple[int, str]:
            rows = zip(ends.source.lines, ends.source.cells, ends.destination.cells, strict=True)
            return next((line, cell) for line, *cells in rows for cell in cells if cell in names)

        if "" in (names := ends.source.distinct | ends.destination.distinct):
            raise InputError(f"line {line_of({''})[0]}: expected a pair of messages, and one of them is blank")
        nodes = number_nodes(names, line_of, count)
        pairs = np.column_stack([np.fromiter(map(nodes.index.__getitem__, c.cells), np.int64) for c in columns])
        return cls(listing, ends, others, nodes, pairs)

    @cached_property
    def distinct(self) -> Ints:
        return np.column_stack(np.divmod(np.unique(self.pairs @ [self.nodes.count, 1]), self.nodes.count))

    @property
    def is_complete(self) -> bool:
        """Say whether every possible pair is listed. Then a pair is no conflict in itself, and its value decides."""
        count, (sources, destinations) = self.nodes.count, (len(np.unique(side)) for side in self.distinct.T)
        cross = self.distinct[self.distinct[:, 0] != self.distinct[:, 1]]
        unordered = len(np.unique(np.sort(cross, axis=1) @ [count, 1]))
        all_heard = min(sources, destinations) > 1 and len(self.distinct) == sources * destinations
        return count >= LEAST_NODES and (all_heard or 2 * unordered == count * (count - 1))

    @property
    def names_devices(self) -> bool:
        return self.nodes.labels is not None and device_roles(self.nodes.labels) is not None


def match_pair_list(cells: Cells, reading: Reading) -> Match:
    named = known_header(cells, reading)

    def read() -> Found:
        return read_pair_list(named or own_header(cells, reading), reading)

    if reading.columns:
        return Match(Fit.NAMES, read)
    try:
        listing = named or own_header(cells, reading)
    except InputError:  # The first line may be a header or a pair, which reading asks about.
        listing = Listing(cells.rows[1:], cells.rows[0])
    return Match(pairs_fit(listing, reading), read)


def read_pair_list(listing: Listing, reading: Reading) -> Found:
    rows, messages = (listing.rows, None) if listing.header else split_counts(listing.rows, reading)
    if short := next((row for row in rows if len(row.cells) < 2), None):
        raise InputError(f"line {short.line}: expected a pair of messages, not {short}")
    is_counted, listing = rows is not listing.rows, replace(listing, rows=rows)
    if reading.columns:
        if len(chosen := listing.chosen(reading.columns)) not in (2, 3):
            raise InputError(
                "--columns names a source, a receiver and perhaps a level, or 4 or 6 coordinates", "columns"
            )
        ends, others = Ends(chosen[0], chosen[1]), chosen[2:]
    else:
        ends = pair_columns(listing)
        others = [column for column in listing.columns if column not in (ends.source, ends.destination)]
    table = PairList.of(listing, ends, others, messages)
    if level := _level(table, reading):
        return _measurements(PairList.of(listing, ends, others, len(table.nodes.index)), level, reading)
    return _conflicts(table, is_counted, messages, reading)


def _measurements(table: PairList, level: Column, reading: Reading) -> Gains:
    ends, nodes, listing = table.ends, table.nodes, table.listing
    _check_roles(ends, None, reading)
    devices = nodes.labels or [str(nodes.first + i) for i in range(nodes.count)]
    levels, doubts = values_in(listing.rows, [level.place])
    caption = f"{level.cells[0]} {level.name if level.words & LEVEL_WORDS else listing.caption}"
    names = (ends.source.name, ends.destination.name) if listing.header else None
    measured = Measurements(devices, table.pairs, levels[:, 0], caption, doubts, names)
    gains, used = read_measurements(measured, reading), [ends.source, ends.destination, level]
    if not (reading.has_rule or reading.links) and (traffic := listing.traffic(table.others)):
        asked = sorted(set(zip(table.pairs[:, 1].tolist(), traffic.amounts(), strict=True)))
        if len(asked) == len(gains.decibels) == len(ends.destination.distinct):  # Each client has one figure.
            gains, used = with_traffic(gains, traffic, [amount for _, amount in asked]), [*used, traffic]
    return replace(gains, notes=gains.notes + listing.left_over(used, bool(reading.columns)))


def _conflicts(table: PairList, is_counted: bool, messages: int | None, reading: Reading) -> Document:
    """`messages` is the number that a line of counts stated."""
    listing, ends, nodes, pairs = table.listing, table.ends, table.nodes, table.pairs
    kind = f"an edge list, {nodes}"
    could_be_edges = is_counted and (messages or not reading.header or listing.rows[0].cells[2:])
    habit: Habit = "unknown" if could_be_edges else "usually directed"
    if listing.header or table.others or reading.columns:
        kind += f", from {ends.source} to {ends.destination}"
    kept = np.ones(len(pairs), bool)
    if flag := _flag(table, reading):
        kept, kind = np.array([truth(cell) for cell in flag.cells]), f"{kind}, where {flag} is true"
    beside = [column for column in listing.columns if column not in (ends.source, ends.destination)]
    if ways := next((c for c in beside if any(cell.lower() in BOTH_WAYS for cell in c.distinct)), None):
        both_ways, habit = _both_ways(ways), "directed"
        pairs = np.concatenate([pairs[kept], pairs[kept & both_ways, ::-1]])
    elif flag:
        pairs = pairs[kept]
    _check_roles(ends, pairs, reading)
    _check_not_devices(table, reading)
    doubts = listing.left_over(list(filter(None, [ends.source, ends.destination, flag, ways])), bool(reading.columns))
    if messages is not None:
        kind += ", under a line of counts"
        if nodes.labels and messages != nodes.count:
            raise InputError(f"the first line counts {messages:,} messages, and the pairs name {nodes.count:,}")
    elif is_counted and not reading.header:
        kind += ", under a count of its lines"
    elif not listing.header and listing.rows[0].cells == ["0", "1"] and len(pairs) > 2 and pairs[1:].all():
        doubts += (f"took line {listing.rows[0].line} for a pair: if it is pandas' header, pass --header",)
    return read_pairs(Pairs(kind, messages or nodes.count, pairs, habit, nodes.labels, nodes.first, doubts), reading)


def _both_ways(column: Column) -> NDArray[np.bool_]:
    for line, cell in zip(column.lines, column.cells, strict=True):
        if cell.lower() not in BOTH_WAYS:
            raise InputError(f"line {line}: {column} is Directed or Undirected, not {cell!r:.40}")
    return np.array([BOTH_WAYS[cell.lower()] for cell in column.cells])


def _level(table: PairList, reading: Reading) -> Column | None:
    """Return the column of levels, if the rows are measurements and not pairs with a weight that can be ignored."""
    numbers = [c for c in table.others if any(is_value(cell) and truth(cell) is None for cell in c.distinct)]
    if reading.columns and (table.others or not reading.expects_gains):
        return next(iter(numbers), None)
    if reading.columns:  # They name the pair alone.
        rest = [c for c in table.listing.columns if c not in (table.ends.source, table.ends.destination)]
        numbers = [c for c in rest if c.is_numeric]
    named = [c for c in numbers if c.words & LEVEL_WORDS and not c.words & NOT_THE_LEVEL]
    numbers = named or [c for c in numbers if len(c.distinct) > 1 and (c.name or c.place) and not c.words & ID_WORDS]
    levels = named or [c for c in numbers if not c.words & (QUANTITY_WORDS - WEIGHT_WORDS)]
    if not (numbers if reading.expects_gains else levels and _looks_measured(table, bool(named), reading)):
        return None
    if len(levels) != 1:
        raise InputError(
            f"it is not clear which column is the level, of {listed(map(str, levels or numbers), quote=False)}: "
            "name the source's, the receiver's and the level's with --columns",
            "columns",
        )
    return levels[0]


def _looks_measured(table: PairList, level_is_named: bool, reading: Reading) -> bool:
    """Measurements list the direct links. Or they repeat pairs, list them all, or are between devices."""
    distinct = table.distinct
    if np.count_nonzero(distinct[:, 0] == distinct[:, 1]) == len(table.nodes.index):
        return True
    is_repeated = len(distinct) < len(table.pairs)
    is_survey = survey_role(table.ends.source.name) == SOURCE != role_in(table.ends.source.words)
    return level_is_named and bool(
        is_repeated or is_survey or table.is_complete or table.names_devices or reading.links
    )


def _flag(table: PairList, reading: Reading) -> Column | None:
    """Return the column that says whether each pair is a conflict at all."""
    for column in table.others:
        if False not in (truths := set(map(truth, column.distinct))):
            continue
        is_weight = column.place > 1 and (not column.words - {"2"} or column.words & WEIGHT_WORDS)
        decides = column.place > 0 and table.is_complete
        if None not in truths and (reading.columns or column.words & FLAG_WORDS or (decides and True in truths)):
            return column
        if is_weight and (truths == {False, True} or decides):
            raise InputError(
                f"a 0 in {column} could mean no conflict, or be a weight. Name the pair's two columns with --columns "
                "to keep every pair, or add a column of 0 and 1 as the third to keep those with a 1",
                "columns",
            )
    return None


def _check_roles(ends: Ends, pairs: Ints | None, reading: Reading) -> None:
    """Stop where names that are not known could put the receiver first, unless each of `pairs` stands both ways."""
    if not ends.is_vague or reading.direction:
        return
    if pairs is None or not np.array_equal(np.unique(pairs, axis=0), np.unique(pairs[:, ::-1], axis=0)):
        first, second = ends.source.place + 1, ends.destination.place + 1
        raise InputError(
            f"either of {ends.source} and {ends.destination} could be the source: start --columns {first},{second} "
            f"or --columns {second},{first} with the source" + ", or pass --direction undirected" * (pairs is not None),
            "columns",
        )


def _check_not_devices(table: PairList, reading: Reading) -> None:
    """Stop where the two columns have as many names, and none in common, if those look like devices of no known kind.

    They do under a header such as `tx`, or if pairs such as `A1 B1` give every name a partner with its own number.
    """
    sources, destinations = table.ends.source, table.ends.destination
    if reading.links or reading.direction or not len(sources.distinct) == len(destinations.distinct) >= LEAST_NODES:
        return
    if not sources.distinct.isdisjoint(destinations.distinct) or table.names_devices:
        return
    digits = {name: re.findall(r"\d+", name) for name in table.nodes.index}
    partnered = {u for u, v in zip(sources.cells, destinations.cells, strict=True) if digits[u] == digits[v] != []}
    if partnered == sources.distinct or sources.words & {"tx", "transmitter"}:
        raise InputError(
            f"no source is also a receiver. If they are devices, {ASK_FOR_LINKS}. "
            "If they are messages, pass --direction",
            "links",
        )
