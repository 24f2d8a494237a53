"""A list is a table with a row for each pair, reading or device. This holds one by its columns."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from lcg_core.errors import InputError
from lcg_core.formats.names import ID_WORDS, TRAFFIC_WORDS, listed, vocabulary, words
from lcg_core.formats.tables.cells import Row, column_of
from lcg_core.formats.tables.numbers import is_text, is_value, number, value, whole

TOTALS = re.compile(r"((grand )?totals?|sum|average|mean):?", re.IGNORECASE)
NETWORK_WORDS = vocabulary("drop graph network topology scenario instance snapshot layout realization realisation")


@dataclass(frozen=True, eq=False)
class Column:
    """`place` counts from 0. `name` is empty where the table has no header, or the header has no name for it."""

    place: int
    name: str
    cells: list[str]
    lines: list[int]

    def __str__(self) -> str:
        return f"{self.name!r:.40}" if self.name else f"column {self.place + 1}"

    @cached_property
    def words(self) -> set[str]:
        return set(words(self.name))

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells)

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @cached_property
    def is_numeric(self) -> bool:
        return all(value(cell) is not None for cell in self.distinct) and any(map(is_value, self.distinct))

    @cached_property
    def is_whole(self) -> bool:
        return all(whole(cell) is not None for cell in self.distinct if cell)

    @cached_property
    def is_text(self) -> bool:
        return is_text(self.distinct)

    def amounts(self) -> list[float]:
        """Return the cells as numbers, none of which may be missing."""
        known = {cell: number(cell) for cell in self.distinct}
        for line, cell in zip(self.lines, self.cells, strict=True):
            if not math.isfinite(found if (found := known[cell]) is not None else math.nan):
                raise InputError(f"line {line}: {self} needs a number, not {cell!r:.40}")
        return [known[cell] or 0.0 for cell in self.cells]


@dataclass(frozen=True)
class Listing:
    """`header` names the columns of `rows`, and `titles` are the lines above both."""

    rows: list[Row]
    header: Row | None = None
    titles: tuple[Row, ...] = ()

    @cached_property
    def columns(self) -> list[Column]:
        """A header that is one name short is R's, which has none for the rows' own names."""
        if not self.rows:
            raise InputError("there is a header, and nothing below it")
        check_no_totals(self.rows)
        lengths = {len(row.cells) for row in self.rows}
        names = [name.lstrip("#% ") for name in self.header.cells] if self.header else []
        if names and lengths == {len(names) + 1}:
            names.insert(0, "")
        width = max(*lengths, len(names))
        for row in self.rows if lengths != {width} else ():
            if 2 * len(row.cells) < width or len(row.cells) > len(names) > 0:
                raise InputError(
                    f"line {row.line}: {len(row.cells)} entries, where the table has {len(names) or width}"
                )
        lines, names = [row.line for row in self.rows], names or [""] * width
        return [Column(k, name, column_of(self.rows, k), lines) for k, name in enumerate(names)]

    @property
    def caption(self) -> str:
        return " ".join(cell for row in self.titles for cell in row.cells)

    def chosen(self, text: str) -> list[Column]:
        """Return the columns that `--columns` gives by name, or by number from 1."""
        by_name = {column.name.lower(): column for column in reversed(self.columns) if column.name}
        by_number = {str(column.place + 1): column for column in self.columns}
        asked = [name.strip().lower() for name in text.split(",")]
        for known in (by_number, by_name):
            if set(asked) <= known.keys() and len(set(asked)) == len(asked):
                return [known[name] for name in asked]
        raise InputError(
            f"--columns takes different names or numbers from 1, and the table has {self.described}", "columns"
        )

    @property
    def described(self) -> str:
        return (
            f"the columns {listed(column.name for column in self.columns)}"
            if self.header
            else f"{len(self.columns)} columns"
        )

    @staticmethod
    def traffic(columns: Sequence[Column]) -> Column | None:
        return next((c for c in columns if c.words & TRAFFIC_WORDS and not c.is_text and any(c.cells)), None)

    def left_over(self, used: Sequence[Column], chosen: bool) -> tuple[str, ...]:
        """Return a warning that names the columns that were not used. Stop if one of them tells networks apart."""
        others = [column for column in self.columns if column not in used]
        for column in others if not chosen else ():
            if len(column.words - ID_WORDS) == 1 and column.words & NETWORK_WORDS and len(column.distinct) > 1:
                raise InputError(
                    f"{column} has {len(column.distinct)} values, so this could be that many networks or one: "
                    "save each by itself, or name the columns to read with --columns",
                    "columns",
                )
        ignored = [str(column) for column in others if column.distinct - {"", "{}"}]
        return (f"ignored {listed(ignored, quote=False)}",) if ignored else ()


def check_no_totals(rows: Sequence[Row]) -> None:
    last = rows[-1]
    if TOTALS.fullmatch(last.cells[0]) and not any(last.cells[0] in row.cells for row in rows[:-1]):
        raise InputError(f"line {last.line}: {last} looks like a row of totals, which is no part of a network")
