"""This turns the names in a list of pairs into the numbers of its nodes."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from lcg_core.errors import InputError
from lcg_core.formats.names import natural
from lcg_core.formats.tables.numbers import BLANKS, is_value, whole

LEAST_ID = 10  # Numbers that start here are ids, as 101 and 102 are.
MOST_UNLISTED, SPARSEST = 20, 4  # Numbers from 0 or 1 are ids too, if they span this many and so many for each.
NO_LABEL = BLANKS | {"#N/A", "N/A", "NaN", "nan"}
STRAY = re.compile(r"[^\[({]*[\])}].*|[\[({][^\])}]*|[\[{].*[\]}]|.*[;=]")  # This is a piece of code, and no label.


@dataclass(frozen=True)
class Nodes:
    """`index` numbers the names from 0. The file calls the nodes by `labels`, or else by numbers from `first`."""

    index: dict[str, int]
    count: int
    labels: tuple[str, ...] | None = None
    first: int = 0

    def __str__(self) -> str:
        gaps = self.count - len(set(self.index.values()))
        return "labelled" if self.labels else f"numbered from {self.first}" + f" with {gaps:,} unlisted" * bool(gaps)


def number_nodes(
    names: Collection[str], line_of: Callable[[set[str]], tuple[int, str]], count: int | None = None
) -> Nodes:
    """Whole numbers count from 0 if there is a 0, and otherwise from 1, unless they are too sparse and so are labels.

    A number that is left out is a node too, within `count` if that is known. `line_of` finds the first of some faulty
    names in the file.
    """
    numbers = {name: whole(name) for name in names}
    numeric = sum(numbers[name] is not None or is_value(name) for name in names)
    # Among numbers, text is more likely a slip than a label.
    if numeric == len(names) or 2 * numeric > len(names) > 2:
        if faulty := {name for name in names if numbers[name] is None}:
            line, name = line_of(faulty)
            raise InputError(f"line {line}: {name!r:.40} is not a message's number: 0, 1, 2 …")
        values = {name: value for name, value in numbers.items() if value is not None}
        distinct = sorted(set(values.values()))
        first = min(distinct[0], 1)
        size, usual = distinct[-1] - first + 1, MOST_UNLISTED + SPARSEST * len(distinct) if distinct[0] <= 1 else 0
        if size <= (count or max(usual, 2 * len(distinct) * (distinct[0] < LEAST_ID), LEAST_ID - 1)):
            return Nodes({name: value - first for name, value in values.items()}, size, first=first)
        place = {value: i for i, value in enumerate(distinct)}
        return Nodes({name: place[value] for name, value in values.items()}, len(place), tuple(map(str, distinct)))
    if faulty := {name for name in names if STRAY.fullmatch(name) or name in NO_LABEL}:
        line, name = line_of(faulty)
        raise InputError(f"line {line}: {name!r:.40} is not a message's label")
    labels = tuple(sorted(names, key=natural))
    return Nodes({name: i for i, name in enumerate(labels)}, len(labels), labels)
