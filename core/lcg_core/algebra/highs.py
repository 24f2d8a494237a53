"""Set up linear programmes in HiGHS."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def new_highs(**options: Any) -> Any:
    """Return an empty model that prints nothing. The library is loaded only now, as most networks never need it."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def add_rows(highs: Any, rows: Sequence[Mapping[int, float]], least: Sequence[float]) -> None:
    """Require each row, a mapping from columns to their coefficients, to add up to at least its value in `least`."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    columns = np.array([column for row in rows for column in row], np.int32)
    values = np.array([value for row in rows for value in row.values()], np.float64)
    highs.addRows(
        len(rows), np.array(least, float), np.full(len(rows), np.inf), len(values), starts[:-1], columns, values
    )
