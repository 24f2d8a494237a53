"""This reads a survey: a row for each client, and a column for each source among others, such as the floor."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from string import ascii_lowercase

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Found, Reading
from lcg_core.formats.names import (
    DESTINATION,
    ID_WORDS,
    LEVEL_WORDS,
    QUANTITY_WORDS,
    SOURCE,
    TRAFFIC_WORDS,
    coordinate,
    listed,
    series,
    survey_role,
    vocabulary,
    words,
)
from lcg_core.formats.networks.codes import CODES, MOST_DB, WEAK_DB
from lcg_core.formats.networks.matrix import Matrix, read_matrix
from lcg_core.formats.tables.cells import Cells, Row, usual_width
from lcg_core.formats.tables.columns import Column, Listing
from lcg_core.formats.tables.fit import TELLING_ROWS, Fit, Match
from lcg_core.formats.tables.header import MOST_TITLE_ROWS
from lcg_core.formats.tables.numbers import count_up, is_blank, is_value, number, value, values_in, whole
from lcg_core.problem.gains import Gains

# A column that is named by these words alone sums up the sources, and one with any of the next describes the client.
SUMMARY_WORDS = LEVEL_WORDS | vocabulary("min max mean avg average median best strongest serving total std sinr rsrq")
CLIENT_WORDS = (QUANTITY_WORDS - LEVEL_WORDS) | ID_WORDS | TRAFFIC_WORDS | vocabulary("floor storey building room")
NOISE_WORDS = vocabulary("noise nf")
COMPASS = vocabulary("north east")  # Sources have these names more often than coordinates do.
TO_MEGA = {"": 1e-6, "k": 1e-3, "m": 1, "g": 1e3}
LEAST_SPAN_DB = 1.0  # Levels that differ at all differ by more. Degrees within a site do not.


@dataclass(frozen=True, eq=False)
class Survey:
    listing: Listing
    reading: Reading
    origin: str = ""

    @cached_property
    def received(self) -> list[Column]:
        """These are the columns that hold received levels or path gains, and nothing else but codes."""
        return [c for c in self._candidates if (found := self._numbers(c)).size and _are_levels(found).all()]

    @cached_property
    def has_levels(self) -> bool:
        return any(np.median(self._numbers(column)) <= WEAK_DB for column in self.received)

    @cached_property
    def sources(self) -> list[Column]:
        """Beside received levels, a column's values tell whether it is a source. Otherwise only its name does."""
        if self.reading.columns:
            return self.listing.chosen(self.reading.columns)
        first, known = self.listing.columns[0], {series(c.name) for c in self.received} - {"word", "a", "A", "0"}
        if not self.has_levels:
            numbered = len(first.cells) > 2 and count_up(first.cells)
            named = (
                self.listing.header and first.is_whole and (not first.name or survey_role(first.name) == DESTINATION)
            )
            others = [c for c in self._candidates if not (c is first and (numbered or named))]
            return [c for c in others if not c.words & CLIENT_WORDS and c.name.lower() not in COMPASS]
        fillers = set().union(*(column.distinct for column in self.received))

        def is_source(column: Column) -> bool:
            if (levels := _are_levels(self._numbers(column))).any():
                is_other = column.words & CLIENT_WORDS and self._numbers(column).min() > WEAK_DB  # A floor may be −1.
                return bool((2 * levels.sum() >= len(levels) and not is_other) or series(column.name) in known)
            is_unheard = column.distinct <= fillers or not (levels.size or column.distinct & {"0", "1"})
            return series(column.name) in known or (
                is_unheard and not column.words & CLIENT_WORDS and bool(column.place)
            )

        return list(filter(is_source, self._candidates))

    @cached_property
    def others(self) -> list[Column]:
        return sorted(set(self.listing.columns) - set(self.sources), key=lambda column: column.place)

    @cached_property
    def label(self) -> Column | None:
        """This is the column that names the clients: the first of text, or else of ids."""
        names = [
            c for c in self.others if not c.words & (CLIENT_WORDS - ID_WORDS - {"room"}) and not coordinate(c.name)
        ]
        ids = [c for c in names if c.is_whole and c.is_unique and (not c.place or c.words & ID_WORDS)]
        texts = [c for c in names if not c.is_numeric and all(c.cells) and (c.is_unique or not c.place)]
        return next(iter(sorted(texts + ids, key=lambda column: not column.is_unique)), None)

    @cached_property
    def _candidates(self) -> list[Column]:
        names = {column.name.lower() for column in self.listing.columns}
        lettered = set(takewhile(names.__contains__, ascii_lowercase))  # After a to g, h is no height.
        return [
            column
            for column in self.listing.columns
            if not coordinate(column.name) or column.name.lower() in COMPASS | lettered
            if not (column.words and column.words <= SUMMARY_WORDS) and not column.words & NOISE_WORDS
            if not column.is_text
        ]

    def _numbers(self, column: Column) -> np.ndarray:
        """Return a column's distinct numbers, without the codes for no link."""
        codes = {0, *CODES, *self.reading.codes}
        found = (real for real in map(number, column.distinct) if real is not None and np.isfinite(real))
        return np.array([real for real in found if real not in codes and (real > -MOST_DB or -real not in codes)])

    def fit(self, clients: int) -> Fit:
        """A square with nothing beside it but labels is a matrix, and one column of levels may belong to a list."""
        sources, reading, header = self.sources, self.reading, self.listing.header
        are_named = bool(sources) and all(survey_role(column.name) == SOURCE for column in sources)
        numbers = [column for column in self.others if column.is_numeric]
        if len(sources) < 2 - are_named or not (self.has_levels or are_named or reading.expects_gains):
            return Fit.NONE
        if len(sources) == clients and set(numbers) <= {self.label}:
            return Fit.NONE
        if self.has_levels and not header and len(sources) == 2 <= len(numbers):  # These may be a pair and two levels.
            return Fit.SHAPE
        if self.has_levels and header and len(sources) > 2 and self.label and self.label.is_unique:
            return Fit.CERTAIN  # A column that names each client's source does not make this a list of pairs.
        if self.has_levels or (are_named and reading.expects_gains):
            return Fit.NAMES if numbers else Fit.VALUES
        if reading.serving is not None:
            return Fit.NAMES if header and numbers else Fit.VALUES if clients != len(sources) else Fit.NONE
        return Fit.SHAPE if reading.expects_gains and (header or reading.gains) else Fit.NONE

    def read(self) -> Found:
        listing, label, places = self.listing, self.label, [column.place for column in self.sources]
        if not places:
            raise InputError("no column holds the levels of a source: name them with --columns", "columns")
        if short := next((row for row in listing.rows if len(row.cells) <= max(places)), None):
            raise InputError(
                f"line {short.line}: {len(short.cells)} entries, where the table has {len(listing.columns)}"
            )
        values, doubts = values_in(listing.rows, places)
        traffic = listing.traffic(self.others) if not self.reading.has_rule else None
        doubts += listing.left_over([*self.sources, *filter(None, [label, traffic])], bool(self.reading.columns))
        names = tuple(column.name for column in self.sources)
        ((usual, count),) = Counter(map(series, names)).most_common(1)
        if "0" in usual and ":" not in usual and len(names) > count > len(names) / 2 and not self.reading.columns:
            odd = listed(name for name in names if series(name) != usual)
            doubts += (f"took {odd} for a source too: if it is none, name the sources with --format survey --columns",)
        units = " ".join(set.intersection(*(column.words for column in self.sources)))
        caption = f"{listing.rows[0].cells[places[0]]} {units} {listing.caption}"
        labels, corner = (tuple(label.cells), label.name) if label else (None, "")
        matrix = Matrix(values, labels, names if all(names) else None, self.origin, caption, corner, doubts)
        found = read_matrix(matrix, self.reading)
        if traffic and isinstance(found, Gains) and len(found.decibels) == len(listing.rows):
            return with_traffic(found, traffic, traffic.amounts())
        return found


def match_survey(cells: Cells, reading: Reading) -> Match:
    listing = survey_listing(cells, reading)

    def read() -> Found:
        survey = Survey(listing, reading, cells.origin)
        if cells.empty and not survey.others and any("" in column.distinct for column in survey.sources):
            survey = replace(survey, listing=replace(listing, rows=cells.with_empty(listing.rows)))
        return survey.read()

    try:
        return Match(Survey(replace(listing, rows=listing.rows[:TELLING_ROWS]), reading).fit(len(listing.rows)), read)
    except InputError:
        return Match(Fit.NONE, read)


def with_traffic(gains: Gains, column: Column, amounts: list[float]) -> Gains:
    """Give the gains a column's traffic, in Mbit/s unless its name has another unit."""
    if re.search(r"%|[kKMG]?B(/s|ps)|(?i:byte)", column.name):
        raise InputError(f"{column} looks like traffic, which has to be in bits a second: convert it, or rename it")
    unit = re.search(r"(?i)(?<![a-z])([kmg]?)b(?:it|ps|/s)", column.name)
    scale, (how, *doubts) = TO_MEGA[unit[1].lower()] if unit else 1, gains.notes
    note = f"{how}; {column} is each client's traffic" + ", turned into Mbit/s" * (scale != 1)
    return replace(gains, defaults={"traffic": [scale * amount for amount in amounts]}, notes=(note, *doubts))


def survey_listing(cells: Cells, reading: Reading) -> Listing:
    """Split off the titles and the header. Every row below those is a client, even if it holds no number."""
    rows = cells.rows
    width = usual_width(rows[-TELLING_ROWS:])
    first, header = 0, None
    for i, row in enumerate(rows[: min(MOST_TITLE_ROWS, len(rows) - 1)]):
        if reading.header is not False and _names_columns(row, rows[i + 1], width, bool(reading.header and not header)):
            first, header = i + 1, row
        elif not header and _is_title(row, rows[i + 1], width):
            first = i + 1
        elif first == i and header and not row.cells[0] and all(set(words(c)) <= LEVEL_WORDS for c in row.cells):
            first = i + 1  # This row gives the units.
        elif header or any(map(is_value, row.cells[2:])):
            break
    if not header and cells.comments and len(cells.comments[-1].cells) == width:
        header = cells.comments[-1] if _names_columns(cells.comments[-1], rows[0], width, False) else None
    return Listing(rows[first:], header, tuple(row for row in (*cells.comments, *rows[:first]) if row is not header))


def _names_columns(row: Row, below: Row, width: int, stated: bool) -> bool:
    """A header has a different name over each column. Numbers are names if they count up, or stand over levels."""
    names = row.cells[not row.cells[0] :]
    if len(row.cells) not in (width - 1, width) or len(set(names)) < len(names) or len(names) < 2:
        return False
    if stated or not (numbers := [name for name in names if value(name) is not None and name]):
        return stated or all(names[: width // 2 + 1])
    if not all(name.isdecimal() for name in numbers) or any(map(is_blank, names)):
        return False
    over_levels = any((number(cell) or 0) <= WEAK_DB for cell in below.cells)
    is_unheard = any(whole(name) in CODES[1:] for name in numbers) and len(numbers) < 2
    return count_up(numbers, 3) or (over_levels and not is_unheard and row.cells[-len(numbers) :] == numbers)


def _is_title(row: Row, below: Row, width: int) -> bool:
    if len(row.cells) != width:
        return not is_value(row.cells[0]) and 2 * sum(map(is_value, row.cells)) <= row.filled
    return row.filled == 1 and value(max(row.cells)) is None and series(row.cells[0]) != series(below.cells[0])


def _are_levels(numbers: np.ndarray) -> np.ndarray:
    is_spread = len(numbers) < 3 or np.ptp(numbers) >= LEAST_SPAN_DB
    return (numbers < 0) & (numbers > -MOST_DB) & is_spread
