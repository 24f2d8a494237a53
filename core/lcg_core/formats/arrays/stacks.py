"""This reads an array's third axis: it counts many networks, or the paths of one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.document import Reading
from lcg_core.formats.names import vocabulary, words
from lcg_core.formats.networks.matrix import Matrix, is_binary

MOST_STACKED = 1_000_000  # Each network of a stack costs about a kilobyte while it waits.
PATH_WORDS = vocabulary("paths ray rays tap taps cir cluster clusters")
PATHS_SPAN_DB = 10  # The networks of a stack are alike. Paths differ by more than this in their direct links.
STRONG_SHARE = 0.75  # In a matrix of gains, at least this share of the direct links are the strongest of their row.


def split_stack(matrix: Matrix, reading: Reading) -> Iterator[tuple[str, Matrix]]:
    """Yield each network of an array with three axes, apart from those of length 1. Any other array is one network."""
    values = matrix.values
    if isinstance(values, np.ndarray) and values.ndim > 2 and values.size > 1:
        values = values.squeeze()
    if not isinstance(values, np.ndarray) or values.ndim < 3 or values.dtype.kind not in "biufc" or not values.size:
        yield "", replace(matrix, values=values)
        return
    shape = f"an array of {' × '.join(map(str, values.shape))}"
    if values.ndim > 3:
        raise InputError(f"{shape} has too many axes: keep the receivers, the sources, and the networks or the paths")
    if reading.stack == "paths":
        yield "", replace(matrix, values=_sum_of_paths(values, reading), doubts=("added up the powers of the paths",))
        return
    stack = np.moveaxis(values, axis := _axis(values, shape, reading), 0)
    if not reading.stack and _could_be_paths(matrix, stack, axis):
        raise InputError(
            f"{shape} could have an axis of paths, whose powers add up to one network (--stack paths), "
            f"or hold {len(stack)} networks (--stack {'last' if axis else 'first'})",
            "stack",
        )
    check_stacked(len(stack))
    # A negative gain in one network shows that those without one are in dB too.
    caption = "dB" if _are_decibels(stack) else ""
    is_open = bool(axis and not reading.stack and np.iscomplexobj(stack))
    doubts = (*matrix.doubts, *["took the last axis for networks: if it holds paths, pass --stack paths"] * is_open)
    for number, one in enumerate(stack, 1):
        yield f"network {number}", replace(matrix, values=one, caption=caption, doubts=doubts)


def check_stacked(networks: int) -> None:
    if networks > MOST_STACKED:
        raise TooLargeError(f"a stack has up to {MOST_STACKED:,} networks, not {networks:,}")


def _axis(values: Any, shape: str, reading: Reading) -> int:
    first, middle, last = values.shape
    if reading.stack:
        return 0 if reading.stack == "first" else 2
    if first == middle == last:
        if len(fits := [axis for axis in (0, 2) if _has_direct_links(np.moveaxis(values, axis, 0))]) == 1:
            return fits[0]
    elif middle in (first, last) and reading.gains != "positions":
        return 0 if middle == last else 2
    raise InputError(
        f"{shape} could count its networks on its first axis (--stack first) or on its last (--stack last), "
        "or hold the paths of one network on its last axis (--stack paths)",
        "stack",
    )


def _could_be_paths(matrix: Matrix, stack: Any, axis: int) -> bool:
    """A ray tracer puts the paths after axes for the antennas, and later paths are weaker or missing."""
    if is_binary(stack):
        return False
    if PATH_WORDS & set(words(matrix.origin)) or (axis and matrix.values.ndim > 4):
        return True
    direct = stack.diagonal(axis1=1, axis2=2)
    with np.errstate(all="ignore"):
        levels = direct if _are_decibels(stack) else (20 if np.iscomplexobj(stack) else 10) * np.log10(np.abs(direct))
    means = np.nan_to_num(levels, nan=-300, neginf=-300).mean(axis=1)
    return bool(means[0] - means[-1] > PATHS_SPAN_DB and (np.diff(means) <= 0).all() and len(stack) > 2)


def _sum_of_paths(values: Any, reading: Reading) -> Any:
    """Return the mean gain over a wide band, in the array's own unit. Paths come last, or before a square."""
    axis = 0 if values.shape[0] != values.shape[1] == values.shape[2] else 2
    if np.iscomplexobj(values) or reading.gains == "amplitude":
        return np.sqrt(np.nansum(np.abs(values) ** 2, axis)).astype(np.result_type(values, np.float64))
    if reading.gains in ("db", "dbm", "loss") or (not reading.gains and _are_decibels(values)):
        scale = np.log(10) / (-10 if reading.gains == "loss" else 10)
        return np.logaddexp.reduce(np.where(np.isnan(values), -np.inf, values * scale), axis) / scale
    return np.nansum(values, axis)


def _are_decibels(values: Any) -> bool:
    return not np.iscomplexobj(values) and bool((np.isfinite(values) & (values < 0)).any())


def _has_direct_links(stack: Any) -> bool:
    """Say whether the diagonals stand out, as they do along the axis that counts the networks."""
    diagonals = stack.diagonal(axis1=1, axis2=2)
    if is_binary(stack):
        return bool((diagonals == diagonals.flat[0]).all())
    strengths = np.nan_to_num(np.abs(stack) if np.iscomplexobj(stack) else stack, nan=-np.inf)
    return bool((strengths.argmax(axis=2) == np.arange(len(stack))).mean() >= STRONG_SHARE)
