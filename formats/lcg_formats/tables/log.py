"""This reads a log: a row for each reading of a source's level, at a client, a place or another device."""

from collections import defaultdict
from unicodedata import normalize

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains
from lcg_core.problem.network import Ints
from lcg_formats.names import DESTINATION, ENDS, SOURCE, as_labels, coordinate, natural, roles_in, side_of
from lcg_formats.networks.links import ASK_FOR_LINKS, Links, device_ends, links_by_name, read_measurements
from lcg_formats.numbers import is_blank, number, plain
from lcg_formats.questions import question
from lcg_formats.tables.table import Column, Table, several
from lcg_formats.tables.terms import channel_column, check_unknown, levels_in, with_terms

LEVELS = ("level", "rsrp", "snr", "quality")
MOST_SETTINGS = 8  # A column with more values than this, among one pair's readings, is measured and not set.


def is_log(table: Table) -> bool:
    """Say whether the names show a survey with one level on each row. Levels between `tx` and `rx` are pairs."""
    if table.reading.columns or not table.having(*LEVELS) or sum(column.is_stated for column in table.block) > 1:
        return False
    is_wide = sum((c.numbers < 0).any() for c in table.having(None)) > 1 and table.label and table.label.is_unique
    sources = table.having("source", "access point", "address", "network")
    are_neighbours = any(c.is_text and c.distinct & s.distinct for s in sources for c in table.having(None))
    is_pair = (table.having("source") and table.having("receiver")) or (are_neighbours and not table.having("client"))
    return bool(sources) and not (is_pair or is_wide)


def read_log(table: Table) -> Gains:
    """A network's name stands for many access points, so it names the sources only where nothing else does."""
    source = table.one("source", "access point") or table.one("address") or table.having("network")[0]
    return read_readings(table, source, _client_columns(table, source), level_column(table), is_survey=True)


def level_column(table: Table) -> Column:
    """RSRP is one cell's level, where a phone's RSSI sums up all the cells. A ratio or a quality only stands beside."""
    stated = [column for column in table.having("level") if column.is_stated]
    if level := next(iter(stated), None) or table.one("rsrp") or table.one("level") or table.one("snr"):
        return level
    raise InputError(f"{table.having('quality')[0]} is a quality, as a percent is, and no level: export RSSI or RSRP")


def read_readings(table: Table, source: Column, of_client: list[Column], level: Column, is_survey: bool) -> Gains:
    """`of_client` are the columns that together name each row's client. The rows of one scan need none."""
    for column in (source, *of_client):
        if "" in column.distinct:
            raise column.fault("", "is blank, so the reading belongs to nobody")
    sources, *parts = map(_one_spelling, (source, *of_client))
    clients = [" ".join(names) for names in zip(*parts, strict=True)] or ["here"] * len(sources)
    _check_others(table, [source, level, *of_client], sources, clients)
    if (channel := channel_column(table)) and several(sources, channel.cells):
        sources, table = _radios(sources, channel, table, is_survey)
    devices = sorted({*sources, *clients}, key=natural)
    index = {name: i for i, name in enumerate(devices)}
    ends = np.column_stack([[index[name] for name in side] for side in (sources, clients)])
    if (sides := device_ends(devices)) is not None and (sides[ends[:, 0]] == DESTINATION).all():
        ends = ends[:, ::-1]
    links = None if table.reading.links else _links(devices, ends, table, level, is_survey)
    caption = f"{level.unit} {level.role} {level.name} {'' if level.role in LEVELS else table.caption}"
    levels = levels_in([level], table)[:, 0]
    gains, senders, hearers = read_measurements(devices, ends, levels, caption, table.reading, links)
    rows: dict[tuple[int, int], list[int]] = defaultdict(list)
    for row, (sender, hearer) in enumerate(ends.tolist()):
        rows[SOURCE, sender].append(row)
        rows[DESTINATION, hearer].append(row)
    level, *used = (table.columns[column.place] for column in (level, source, *of_client))
    by_client, by_source = [rows[DESTINATION, i] for i in hearers], [rows[SOURCE, i] for i in senders]
    return with_terms(gains, table, by_client, by_source, [level], *used)


def _one_spelling(column: Column) -> list[str]:
    """Names that differ only in letter case or in how they were typed are one, and keep their first spelling."""
    first: dict[str, str] = {}
    return [first.setdefault(normalize("NFKC", name).casefold().rstrip("."), name) for name in map(plain, column.cells)]


def _links(devices: list[str], ends: Ints, table: Table, level: Column, is_survey: bool) -> Links | None:
    """Return the links between the devices, or None for a survey. There `AP1` need not serve `client1`."""
    links = links_by_name(devices) if table.reading.serving is None else None
    if links and (not is_survey or side_of([devices[end] for end in links.ends[:, 0]], ENDS) == SOURCE):
        return links
    if is_survey or not np.intersect1d(*ends.T).size:
        if is_survey or table.header or table.reading.columns or device_ends(devices) is not None:
            return None
        answers = {"--columns 1,2": "the first column has the sources", "--columns 2,1": "the second has"}
        raise question("no device both sends and receives, as in a survey", answers)
    are_access_points = side_of(devices) == SOURCE or any("access point" in roles_in(c.name) for c in table.columns)
    if not (are_access_points or (ends[:, 0] == ends[:, 1]).any()):
        doubt = f"these are levels between devices, with no direct links among them: {ASK_FOR_LINKS}"
        raise table.ask(doubt, {"each row is just a conflict": {level: "ignore"}})
    return Links(np.column_stack([np.arange(len(devices))] * 2), as_labels(devices), "source i serving destination i")


def _client_columns(table: Table, source: Column) -> list[Column]:
    """A client has a name, or else a place. A name that only repeats the source's, or counts the rows, is none."""
    places = [c for c in table.having("coordinate") if (found := coordinate(c.name)) and found.end != SOURCE]
    floors = [column for column in table.having("floor") if len(column.distinct) > 1]
    names = table.having("receiver", "client") or [c for c in table.having("name") if several(c.cells, source.cells)]
    names = [column for column in names if several(column.cells, source.cells)] or names
    names = [c for c in names if c.is_stated or several(source.cells, c.cells) or not places]
    if not names:
        for column in table.having(None, "time") if not places else ():
            if several(source.cells, column.cells) and (column.role or column.is_text or column.is_whole):
                answers = {"it tells the clients apart": {column: "receiver"}, "it does not": {column: "ignore"}}
                raise table.ask(f"no column names a client or a place, and {column} might", answers)
        return places + floors
    name = max(names, key=lambda column: len(column.distinct))
    if other := next((c for c in names + places if not name.is_stated and several(name.cells, c.cells)), None):
        answers = {f"{name} does": {name: "receiver"}, f"{other} does": {name: "ignore"}}
        raise table.ask(f"either of {name} and {other} could tell the clients apart", answers)
    return [name, *(floor for floor in floors if several(name.cells, floor.cells))]


def _check_others(table: Table, used: list[Column], sources: list[str], clients: list[str]) -> None:
    """Ask about the unknown columns that could be a level, a term of each client or source, or part of a source."""
    pairs, doubtful = list(zip(sources, clients, strict=True)), []
    for column in (c for c in table.having(None) if c not in used and (c.name or c.place)):
        cells = {cell for cell in column.distinct if not is_blank(cell)}
        is_setting = len(cells) <= MOST_SETTINGS and several(pairs, column.cells)
        is_term = not several(clients, column.cells) or (len(cells) > 1 and not several(sources, column.cells))
        is_named = roles_in(column.name) & {"traffic", "noise", "channel", "band", "serving"}
        could_be_level = (column.numbers < 0).any()
        if is_setting or (is_term and column.numbers.any()) or is_named or could_be_level or cells <= set(sources):
            doubtful.append(column)
    check_unknown(doubtful, table, "LCG does not know what {} would be", "traffic", "noise", "channel")


def _radios(sources: list[str], column: Column, table: Table, is_survey: bool) -> tuple[list[str], Table]:
    """Make a source of each radio. Within one band, a source may as well have hopped, as those of a testbed do."""
    channels, own = list(map(plain, column.cells)), defaultdict(set)
    for source, channel in zip(sources, channels, strict=True):
        own[source].add(channel)
    hopping = [source for source, radios in own.items() if len(set(map(_band, radios))) < len(radios)]
    averaged = dict.fromkeys(table.having("channel", "band"), "ignore")
    if hopping and not is_survey and not column.is_stated and column.numbers.max(initial=0) < 2500:
        roles = [table.reading.roles, *(f"#{c.place + 1}=ignore" for c in averaged)]
        return sources, table.told(roles=",".join(filter(None, roles)))
    if (hopping or not is_survey) and not column.is_stated:
        answers = {"each is a radio of its own": {column: "channel"}, "their readings are to be averaged": averaged}
        raise table.ask(f"{column} gives a source several channels", answers)
    return [f"{s} on {c}" if len(own[s]) > 1 else s for s, c in zip(sources, channels, strict=True)], table


def _band(channel: str) -> object:
    """Wi-Fi has its channels up to 14 at 2.4 GHz. Frequencies within a band differ by a few percent."""
    if (real := number(channel)) is None or not 0 < real < np.inf:
        return channel
    if real.is_integer() and real < 234 and "hz" not in channel.lower():
        return "low" if real <= 14 else "high"
    return round(real / 400) if real > 234 else round(real, 1)
