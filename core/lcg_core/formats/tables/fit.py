"""This is how a layout says how well a table fits it."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from lcg_core.formats.document import Found

TELLING_ROWS = 100  # This many rows tell a table's layout as well as all of them do.


class Fit(IntEnum):
    """This is the strongest evidence that a table has for a layout."""

    NONE = 0
    POSSIBLE = 1  # Nothing speaks for it, or it has a fault that reading it will name.
    SHAPE = 2  # The rows and columns are as many and of the kinds that it needs.
    VALUES = 3  # The values bear it out too.
    NAMES = 4  # A header names its columns.
    CERTAIN = 5  # The table agrees with itself in a way that is no chance, or a flag says so.


class Match(NamedTuple):
    """`read` reads the table in this layout, however badly it fits."""

    fit: Fit
    read: Callable[[], Found]
