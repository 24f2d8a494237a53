"""This reads a list with a pair on each row: conflicts, links between devices, or the levels between them."""

import re
from itertools import combinations, pairwise

import numpy as np

from lcg_core.errors import InputError
from lcg_formats.document import Document, Found
from lcg_formats.names import DESTINATION, NODE_WORDS, SOURCE, end_in, words
from lcg_formats.networks.links import ASK_FOR_LINKS, device_ends
from lcg_formats.networks.pairs import Habit, Pairs, number_nodes, read_pairs
from lcg_formats.numbers import count_up, is_value, truth, whole
from lcg_formats.questions import flag, question
from lcg_formats.tables.log import LEVELS, level_column, read_readings
from lcg_formats.tables.table import NAMING, Column, Table

BOTH_WAYS = {"directed": False, "undirected": True, "mutual": True}  # Gephi states this for each pair.
PHRASE = re.compile(r"^[-\d.]+ \S+ | \S*[:=$(]\S* ")  # This is part of a script or of a log's line, and no label.
MOST_CAPTION_WORDS = 6  # A longer title is prose, whose order of words says nothing about the columns.
LEAST_INDEX_ROWS = 4  # In fewer rows, the sources often all differ by chance.


def could_be_pairs(table: Table) -> bool:
    """Say whether two columns name nodes in the same way. Among gains, numbers do that only if they are small."""
    ends = [c for c in table.columns[:4] if c.is_text or 2 * sum(whole(x) is not None for x in c.cells) > len(c.cells)]
    texts = [column for column in ends if column.is_text and not column.cells[0].startswith("{")]
    shared = [a.distinct | b.distinct for a, b in combinations(ends, 2) if a.distinct & b.distinct - {""}]
    if not table.header and (len(texts) > 2 or any(PHRASE.search(column.cells[0]) for column in texts)):
        return bool(shared) and len(table.columns) < 4
    if table.reading.expects_gains and len(texts) < 2:
        return any(names & {"0", "1"} for names in shared)
    return bool(shared) or any(a.is_text == b.is_text for a, b in pairwise(ends))


def read_pair_list(table: Table, is_counted: bool = False, messages: int | None = None) -> Found:
    """`is_counted` says that a line of counts stood above the rows, and `messages` is the number that it stated."""
    if short := next((row for row in table.rows if len(row.cells) < 2), None):
        raise InputError(f"line {short.line}: expected a pair of messages, not {short}")
    if (last := table.rows[-1]).cells[0].lower().rstrip(":") in ("total", "totals", "grand total", "sum"):
        raise InputError(f"line {last.line}: {last} looks like a row of totals, which is no part of a network")
    source, receiver, *chosen = table.chosen() if table.reading.columns else _pair_columns(table)
    if len(chosen) > 1:
        raise InputError("--columns names a source, a receiver and perhaps a level, or 4 or 6 coordinates", "columns")
    others = chosen or [c for c in table.columns if c not in (source, receiver) and c.role != "ignore"]
    pairs = set(zip(source.cells, receiver.cells, strict=True))
    level = _level(table, others, pairs, bool(chosen))
    if not (table.reading.columns or table.reading.direction) and (level or any(p[::-1] not in pairs for p in pairs)):
        _check_ends(table, source, receiver, level)
    if level:
        return read_readings(table, source, [receiver], level, is_survey=receiver.role == "client")
    return _conflicts(table, [source, receiver], others, is_counted, messages)


def _pair_columns(table: Table) -> list[Column]:
    """Go by the roles. Where those do not settle it, rule out columns until two are left, with the source first."""
    source, receiver, columns = table.one("source"), table.one("receiver"), table.columns
    if table.having("source", "access point") and table.having("receiver", "client"):
        source, receiver = source or table.one("access point"), receiver or table.one("client")
    if source and receiver:
        return [source, receiver]
    if len(columns) > 2:
        # Fractions name no message, and nor do networkx's dictionaries.
        beside = [c for c in columns[2:] if not (c.is_text or c.is_whole) or all(x[:1] in "{" for x in c.distinct)]
        columns = [column for column in columns if column.role in (None, *NAMING) and column not in beside]
    while len(columns) > 2 and table.header and columns[0].is_unique and (columns[0].role or not columns[0].name):
        columns = columns[1:]
    twins = [[a, b] for a, b in pairwise(columns) if a.name and b.name and _are_twins(a, b)]
    if len(twins) == 1 and not (source or receiver):
        columns = twins[0]
    elif len(columns) == 3:
        columns = _two_of_three(*columns)
    if len(columns) != 2 or (source or receiver or columns[0]) not in columns:
        raise _which(f"the table has {table}, and it is not clear which hold the pairs", *pairwise(table.columns[:4]))
    return columns[::-1] if source is columns[1] or receiver is columns[0] else columns


def _two_of_three(first: Column, second: Column, third: Column) -> list[Column]:
    """Tell an index and a pair from a pair and a weight. An index outruns the numbers of the nodes."""
    if first.is_unique and second.is_text and third.is_text and not first.distinct & second.distinct:
        return [second, third]
    if first.is_unique and second.is_whole and len(third.numbers) > 1 and len(first.cells) >= LEAST_INDEX_ROWS:
        if first.is_text or (count_up(first.cells) and len(first.cells) > max(*second.numbers, *third.numbers) + 2):
            return [second, third]
        raise _which(f"{first} could be an index, or {third} a weight", (second, third), (first, second))
    return [first, second, third] if third.is_text else [first, second]


def _which(doubt: str, *pairs: tuple[Column, Column], level: Column | None = None) -> InputError:
    last = level.place + 1 if level else None
    return question(doubt, {flag("columns", a.place + 1, b.place + 1, last): f"{b} hears {a}" for a, b in pairs})


def _are_twins(first: Column, second: Column) -> bool:
    """Say whether two names are like `node1` and `node2`, `i` and `j`, or `cell` and `neighbour`, in that order."""
    own, other = ({w for w in words(c.name) if len(w) > 1 and not w.isdecimal()} - NODE_WORDS for c in (first, second))
    if own == other:
        return words(first.name) <= words(second.name) or words(second.name)[-1:] in (("neighbour",), ("neighbor",))
    return not other and not NODE_WORDS.isdisjoint(words(second.name))


def _check_ends(table: Table, source: Column, receiver: Column, level: Column | None) -> None:
    """Stop where unknown names or a title could put the receiver first, or where the nodes could be devices."""
    said = [end for word in words(table.caption) if word != "to" and (end := end_in([word])) is not None]
    is_clear = source.role == "source" or receiver.role in ("receiver", "client") or _are_twins(source, receiver)
    is_caption = not table.header and len(words(table.caption)) <= MOST_CAPTION_WORDS
    if not is_clear or (is_caption and said[:1] == [DESTINATION] and SOURCE in said):
        doubt = f"either of {source} and {receiver} could be the source"
        raise _which(doubt, (source, receiver), (receiver, source), level=level)
    names = sorted(source.distinct | receiver.distinct)
    are_halves = 4 < len(names) == 2 * len(source.distinct) == 2 * len(receiver.distinct) < 2 * len(table.rows)
    if are_halves and not (level or table.reading.links) and device_ends(names) is None:
        doubt = f"no source is also a receiver. If they are devices, {ASK_FOR_LINKS}"
        raise question(doubt, {"--direction directed": "they are messages"})


def _level(table: Table, others: list[Column], pairs: set[tuple[str, str]], is_chosen: bool) -> Column | None:
    """Return the column of levels, if the rows are measurements and not pairs with a weight that can be ignored."""
    reading, numbers = table.reading, [c for c in others if any(is_value(x) and truth(x) is None for x in c.distinct)]
    if is_chosen or ((reading.direction or reading.columns) and not reading.expects_gains):
        return next(iter(numbers), None) if is_chosen else None
    if any(column.role in LEVELS and (len(column.distinct) > 1 or reading.expects_gains) for column in numbers):
        table.one("level", "rsrp", "snr")
        return level_column(table)
    levels = [c for c in numbers if c.role in (None, "weight") and len(c.distinct) > 1 and (c.name or c.place)]
    are_weak = any(level.numbers.max(initial=-np.inf) < 0 for level in levels)
    if not (levels and (reading.expects_gains or are_weak or all((v, v) in pairs for pair in pairs for v in pair))):
        return None
    if len(levels) > 1:
        raise table.ask("several columns could have the levels", {f"it is {c}": {c: "level"} for c in levels[:3]})
    return levels[0]


def _conflicts(table: Table, ends: list[Column], others: list[Column], counted: bool, messages: int | None) -> Document:
    reading, top, (source, receiver) = table.reading, table.rows[0], ends
    lines = {name: line for c in (receiver, source) for name, line in zip(c.cells[::-1], c.lines[::-1], strict=True)}
    nodes = number_nodes(lines, messages)
    if messages is not None and nodes.labels and messages != nodes.size:
        raise InputError(f"the first line counts {messages:,} messages, and the pairs name {nodes.size:,}")
    pairs = np.column_stack([[nodes.numbers[cell] for cell in column.cells] for column in (source, receiver)])
    kind, kept = f"an edge list, {nodes}, from {source} to {receiver}", np.ones(len(pairs), bool)
    habit: Habit = "unknown" if counted and (messages or not reading.header or top.cells[2:]) else "usually directed"
    if decider := _decider(table, others, len(lines)):
        kept, kind = np.array([truth(cell) for cell in decider.cells]), f"{kind}, where {decider} is true"
    both_ways, beside = np.zeros(len(pairs), bool), [c for c in table.columns if c not in (source, receiver)]
    if ways := next((c for c in beside if any(cell.lower() in BOTH_WAYS for cell in c.distinct)), None):
        if odd := [cell for cell in ways.cells if cell.lower() not in BOTH_WAYS]:
            raise ways.fault(odd[0], "is neither Directed nor Undirected")
        both_ways, habit = np.array([BOTH_WAYS[cell.lower()] for cell in ways.cells]), "directed"
    pairs = np.concatenate([pairs[kept], pairs[kept & both_ways, ::-1]])
    notes = table.left_over(source, receiver, decider, ways)
    if not (table.header or counted) and top.cells == ["0", "1"] and len(pairs) > 2 and pairs[1:].all():
        notes += (f"took line {top.line} for a pair: if it is pandas' header, pass --header",)
    return read_pairs(Pairs(kind, messages or nodes.size, pairs, habit, nodes.labels, nodes.first, notes), reading)


def _decider(table: Table, others: list[Column], nodes: int) -> Column | None:
    """Return the column that says whether each pair is a conflict at all, as it must where all pairs are listed."""
    for column in table.chosen()[2:] if table.reading.columns else others:
        if set(map(truth, column.distinct)) == {False, True} and column.role in (None, "weight", "conflict", "serving"):
            if column.role in ("conflict", "serving") or table.reading.columns or len(column.cells) == nodes**2:
                return column
            answers = {"a 0 is no conflict": {column: "conflict"}, "it is a weight": {column: "ignore"}}
            raise table.ask(f"{column} has only 0 and 1", answers)
    return None
