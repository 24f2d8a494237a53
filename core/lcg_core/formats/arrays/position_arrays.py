"""This finds positions among a file's arrays: one for each end of the links, or vectors such as `tx_x`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.arrays.stacks import check_stacked
from lcg_core.formats.document import Reading
from lcg_core.formats.names import DESTINATION, METRES, QUANTITY_WORDS, SOURCE, Coordinate, coordinate, role_in, words
from lcg_core.formats.networks.positions import Positions, from_coordinates


def find_positions(variables: Mapping[str, Any], reading: Reading) -> list[Positions]:
    """Return each layout that the arrays hold, which is none if they are not positions."""
    arrays = {
        path: a for path, a in variables.items() if isinstance(a, np.ndarray) and a.dtype.kind in "iufc" and a.size
    }
    named = [
        (name, array.ravel())
        for path, array in arrays.items()
        if (name := coordinate(path) or coordinate(path.partition(".")[2])) and name.role is not None
        if _is_vector(array) and not np.iscomplexobj(array)
    ]
    sides = [[path for path in arrays if _holds_points(path, arrays[path], role)] for role in (SOURCE, DESTINATION)]
    if [len(paths) for paths in sides] != [1, 1]:
        return _layout(named, reading)
    (source,), (destination,) = sides
    if arrays[source].shape != arrays[destination].shape:
        raise InputError(
            f"the positions {source!r} and {destination!r} differ in shape: each source needs its destination"
        )
    metres = next((METRES[word] for word in words(source) if word in METRES), None)
    axes = ("latitude", "longitude", "z") if reading.unit == "degrees" else ("x", "y", "z")
    layouts = []
    for ends in zip(_points(arrays[source], reading), _points(arrays[destination], reading), strict=True):
        own = [
            (Coordinate(role, axes[k], metres), column)
            for role in (SOURCE, DESTINATION)
            for k, column in enumerate(ends[role].T)
        ]
        layouts += _layout(named + own, reading)
    return layouts


def _layout(columns: list[tuple[Coordinate, Any]], reading: Reading) -> list[Positions]:
    """A single number stands for every link, as one height may."""
    lengths = {len(values) for _, values in columns}
    if len(lengths - {1}) > 1 or len({name[:2] for name, _ in columns}) < len(columns):
        raise InputError("the arrays of positions differ in length, or give a coordinate twice")
    filled = {name: np.resize(values.astype(np.float64), max(lengths)) for name, values in columns}
    return [positions] if (positions := from_coordinates(filled, reading)) else []


def _is_vector(array: Any) -> bool:
    return bool(array.size == max(array.shape, default=1))


def _holds_points(path: str, array: Any, role: int) -> bool:
    if role_in(said := words(path)) != role or not QUANTITY_WORDS.isdisjoint(said):
        return False
    if np.iscomplexobj(array):
        return _is_vector(array)
    return array.ndim in (2, 3) and min(array.shape) > 1 and min(array.shape[-2:]) <= 3


def _points(array: Any, reading: Reading) -> Any:
    """Return a stack of layouts, each with a row for each device."""
    if np.iscomplexobj(array):
        return np.column_stack([array.real.ravel(), array.imag.ravel()])[None]
    if array.ndim == 3 and array.shape[1] <= 3 and not reading.stack:
        raise InputError(
            "the stack of positions could count its networks first (--stack first) or last (--stack last)", "stack"
        )
    stack = array[None] if array.ndim == 2 else np.moveaxis(array, 2, 0) if reading.stack == "last" else array
    check_stacked(len(stack))
    in_rows, in_columns = stack.shape[2] <= 3, stack.shape[1] <= 3
    if not (in_rows or in_columns):
        raise InputError("a position has two or three coordinates")
    if in_rows and in_columns and reading.transpose is None:
        raise InputError(
            "these few positions could have a row for each device (--no-transpose) or a column (--transpose)",
            "transpose",
        )
    return stack.swapaxes(1, 2) if in_columns and (not in_rows or reading.transpose) else stack
