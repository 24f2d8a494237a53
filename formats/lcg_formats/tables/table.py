"""This holds a table by its columns, and gives each one role: from a flag, or from its whole name."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, takewhile
from string import ascii_lowercase

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.propagation import Floats
from lcg_formats.document import Reading
from lcg_formats.names import LETTER_PAIRS, SIDES, coordinate, role_of, unit_of, words
from lcg_formats.numbers import are_ids, count_up, is_blank, is_text, is_value, number, whole
from lcg_formats.questions import flag, question, quoted
from lcg_formats.tables.cells import Row, column_of

FLAG_ROLES = ("source", "receiver", "level", "traffic", "channel", "serving", "noise", "conflict", "ignore")
STATED = re.compile(rf"\s*(.+?)\s*=\s*({'|'.join(FLAG_ROLES)})\s*(?:,|$)")
NAMING = (*SIDES, "network", "address", "name", "floor")  # These roles name things, which no received level does.
LOWEST_FLOOR = -9


@dataclass(eq=False)
class Column:
    """`place` counts from 0. `name` is empty where the header has none. `role` is None where the name is not known."""

    place: int
    name: str
    cells: list[str]
    lines: list[int]
    role: str | None = None
    is_stated: bool = False  # A flag or the rows' labels gave the role, so it raises no doubt.

    def __str__(self) -> str:
        return f"{self.name!r:.40}" if self.name else f"column {self.place + 1}"

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells)

    @cached_property
    def numbers(self) -> Floats:
        """These are the different finite numbers in the column, in rising order."""
        return np.unique([real for real in map(number, self.distinct) if real is not None and math.isfinite(real)])

    @cached_property
    def is_text(self) -> bool:
        return is_text(self.distinct)

    @property
    def is_whole(self) -> bool:
        return all(whole(cell) is not None for cell in self.distinct if cell)

    @property
    def is_unique(self) -> bool:
        return len(self.distinct - {""}) == len(self.cells) - self.cells.count("") > 0

    @cached_property
    def unit(self) -> str | None:
        named = unit_of(self.name) if len(self.name) > 1 else None
        return named or unit_of(next(filter(is_value, self.cells), ""))

    def fault(self, cell: str, cause: str) -> InputError:
        return InputError(f"line {self.lines[self.cells.index(cell)]}, {self}: {cell!r:.40} {cause}")


@dataclass(frozen=True)
class Table:
    """`caption` is the text above the header, and `origin` names a workbook's sheet."""

    header: Row | None
    rows: list[Row]
    reading: Reading
    caption: str = ""
    origin: str = ""

    def __str__(self) -> str:
        return f"the columns {quoted(c.name for c in self.columns)}" if self.header else f"{len(self.columns)} columns"

    @cached_property
    def columns(self) -> list[Column]:
        """A header that is one name short is R's, which has none for the rows' own names."""
        if not self.rows:
            raise InputError("there is a header, and nothing below it")
        lengths, lines = {len(row.cells) for row in self.rows}, [row.line for row in self.rows]
        names = [name.lstrip("# ") or name for name in self.header.cells] if self.header else [""] * max(lengths)
        if lengths == {len(names) + 1}:
            names.insert(0, "")
        if long := next((row for row in self.rows if any(map(is_value, row.cells[len(names) :]))), None):
            raise InputError(f"line {long.line}: {len(long.cells)} entries, where the table has {len(names)}")
        names += [""] * (max(lengths) - len(names))
        columns = [Column(k, name, column_of(self.rows, k), lines) for k, name in enumerate(names)]
        stated, labels = stated_roles(self.reading), columns[0].distinct | columns[-1].distinct
        is_matrix = 2 * len(labels.intersection(names)) > max(len(names), len(lines))
        for column, role in zip(columns, column_roles(names), strict=True):
            if given := stated.get(column.name.lower()) or stated.get(f"#{column.place + 1}"):
                column.role, column.is_stated = given, True
            elif is_matrix and column.name in labels and not column.is_text:
                column.role, column.is_stated = "level", True
            elif self.header and not column.name and count_up(column.cells, 3):
                column.role = "name"
            elif role not in NAMING or column.is_text or column.numbers.min(initial=0) >= LOWEST_FLOOR:
                column.role = role
        return columns

    @cached_property
    def label(self) -> Column | None:
        """This is the column that names the rows: by its role, as text, or as the numbers beside a matrix."""
        first, last, extra = self.columns[0], self.columns[-1], len(self.columns) - len(self.rows)
        named = [c for c in self.having(*NAMING) if c.role != "floor" and (c.is_text or c.is_unique or not c.place)]
        named += [c for c in self.having(None) if c.is_text and (c.is_unique or not c.place)]
        if named and (extra or named[0].is_text or not is_binary(self.columns)):
            return max(named, key=lambda c: (c.is_unique, c.role in ("receiver", "client"), c.is_text))
        if first.role or first is last or (not extra and (first.name or not self.header)):
            return None
        if extra == 1 and count_up(last.cells, 3) and not are_ids(first.cells):
            return last
        is_index = self.header and (not first.name or (are_ids(first.cells) and extra == 1))
        return first if is_index or count_up(first.cells, 3) else None

    @cached_property
    def block(self) -> list[Column]:
        """These columns hold a source's levels, as far as their names tell. Just `RSSI` beside them is no source."""
        is_bare_square = not self.label and len(self.columns) == len(self.rows) > 2 and not self.reading.roles
        if is_bare_square and (is_binary(self.columns) or all(len(column.name) == 1 for column in self.columns)):
            return self.columns
        block = [c for c in self.columns if c is not self.label and c.role in (None, "level") and not c.is_text]
        block = [column for column in block if column.name or not self.header or any(column.cells)]
        return [column for column in block if column.role is None or column.is_stated] or block

    def having(self, *roles: str | None) -> list[Column]:
        """Return the columns with any of these roles that are not blank. One that a flag gave hides the rest."""
        found = [c for c in self.columns if c.role in roles and not all(map(is_blank, c.distinct))]
        return [column for column in found if column.is_stated] or found

    def one(self, *roles: str) -> Column | None:
        """Return the column with one of these roles. Two are a question, unless they name the same things."""
        rivals = self.having(*roles)
        for first, other in pairwise(rivals):
            are_aliases = not several(first.cells, other.cells) and not several(other.cells, first.cells)
            if not (are_aliases and roles[0] in (*NAMING, "serving")) and first.cells != other.cells:
                answers = {f"it is {c}": {o: "ignore" for o in rivals if o is not c} for c in rivals[:3]}
                raise self.ask(f"any of {quoted(rivals)} could be the {roles[0]}", answers)
        return rivals[0] if rivals else None

    def ask(self, doubt: str, answers: Mapping[str, Mapping[Column, str]]) -> InputError:
        """`answers` has each case, with the roles that columns have in it. Their flags keep the roles given so far."""
        names, flags = [column.name.lower() for column in self.columns], {}
        for case, roles in answers.items():
            keys = [c.name if c.name and names.count(c.name.lower()) < 2 else f"#{c.place + 1}" for c in roles]
            flags[flag("roles", self.reading.roles, *map("{}={}".format, keys, roles.values()))] = case
        return question(doubt, flags)

    def ask_to_ignore(self, column: Column, doubt: str) -> InputError:
        return self.ask(f"{column} {doubt}", {"it is to be left out": {column: "ignore"}})

    def chosen(self) -> list[Column]:
        """Return the columns that `--columns` gives by name, or by number from 1."""
        by_name = {column.name.lower(): column for column in reversed(self.columns) if column.name}
        asked = [name.strip().lower() for name in (self.reading.columns or "").split(",")]
        for known in ({str(column.place + 1): column for column in self.columns}, by_name):
            if set(asked) <= known.keys() and len(set(asked)) == len(asked):
                return [known[name] for name in asked]
        raise InputError(f"--columns takes different names or numbers from 1, and the table has {self}", "columns")

    def left_over(self, *used: Column | None) -> tuple[str, ...]:
        """Return a note that names the columns that were not used. Stop if one of them tells networks apart."""
        others = sorted(set(self.columns).difference(used), key=lambda column: column.place)
        for column in others if not self.reading.columns else ():
            if column.role == "instance" and len(column.distinct) > 1:
                raise self.ask_to_ignore(column, "could tell many networks apart: save each by itself")
        others = [column for column in others if column.distinct - {"", "{}"}]
        return (f"ignored {quoted(others)}",) if others else ()

    def told(self, **options: object) -> "Table":
        return replace(self, reading=self.reading.model_copy(update=options))


def column_roles(names: Sequence[str]) -> list[str | None]:
    """Names such as `u` and `v`, or `x` and `y`, have a role only together. After `a` to `g`, `h` is no height."""
    keys = ["".join(words(name)) for name in names]
    plain = set(takewhile(set(keys).__contains__, ascii_lowercase))
    if sum(coordinate(name) is not None for name in names) == 1:
        plain |= {"x", "y", "z", "h"}
    ends = next(({a: "source", b: "receiver"} for a, b in LETTER_PAIRS if a in keys and b in keys), {})
    return [None if key in plain else ends.get(key) or role_of(name) for name, key in zip(names, keys, strict=True)]


def stated_roles(reading: Reading) -> dict[str, str]:
    if STATED.sub("", reading.roles or ""):
        raise InputError(f"--roles is like 'temp=ignore,need=traffic', with {', '.join(FLAG_ROLES)}", "roles")
    return {name.lower(): role for name, role in STATED.findall(reading.roles or "")}


def several(keys: Sequence[object], values: Sequence[object]) -> bool:
    """Say whether some key stands beside more than one value that is not blank."""
    pairs = {pair for pair in zip(keys, values, strict=True) if pair[1] != ""}
    return len(pairs) > len({key for key, _ in pairs})


def is_binary(columns: Sequence[Column]) -> bool:
    return all(set(column.numbers) <= {0, 1} for column in columns)
