"""This splits an array of many networks, with their count on its first or its last axis."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.document import Reading
from lcg_core.formats.networks.matrix import Matrix, is_binary

MOST_STACKED = 1_000_000  # Each network of a stack costs about a kilobyte while it waits.
STRONG_SHARE = 0.75  # In a matrix of gains, at least this share of the direct links are the strongest of their row.


def split_stack(matrix: Matrix, reading: Reading) -> Iterator[tuple[str, Matrix]]:
    """Yield each network of an array with three axes, apart from those of length 1. Any other array is one network."""
    values = matrix.values
    if isinstance(values, np.ndarray) and values.ndim > 2 and values.size > 1:
        values = values.squeeze()
    if not isinstance(values, np.ndarray) or values.ndim != 3 or values.dtype.kind not in "biufc" or not values.size:
        yield "", replace(matrix, values=values)
        return
    stack = np.moveaxis(values, _axis(values, reading), 0)
    check_stacked(len(stack))
    # A negative gain in one network shows that those without one are in dB too.
    caption = "dB" if not np.iscomplexobj(stack) and (np.isfinite(stack) & (stack < 0)).any() else ""
    for number, one in enumerate(stack, 1):
        yield f"network {number}", replace(matrix, values=one, caption=caption)


def check_stacked(networks: int) -> None:
    if networks > MOST_STACKED:
        raise TooLargeError(f"a stack has up to {MOST_STACKED:,} networks, not {networks:,}")


def _axis(values: Any, reading: Reading) -> int:
    first, middle, last = values.shape
    if reading.stack:
        return 0 if reading.stack == "first" else 2
    if first == middle == last:
        if len(fits := [axis for axis in (0, 2) if _has_direct_links(np.moveaxis(values, axis, 0))]) == 1:
            return fits[0]
    elif middle in (first, last) and reading.gains != "positions":
        return 0 if middle == last else 2
    elif reading.gains != "positions":
        raise InputError(f"an array of {first} × {middle} × {last} is no stack of square matrices")
    raise InputError(
        f"an array of {first} × {middle} × {last} could count its networks on its first axis (--stack first) "
        "or on its last (--stack last)",
        "stack",
    )


def _has_direct_links(stack: Any) -> bool:
    """Say whether the diagonals stand out, as they do along the axis that counts the networks."""
    diagonals = stack.diagonal(axis1=1, axis2=2)
    if is_binary(stack):
        return bool((diagonals == diagonals.flat[0]).all())
    strengths = np.nan_to_num(np.abs(stack) if np.iscomplexobj(stack) else stack, nan=-np.inf)
    return bool((strengths.argmax(axis=2) == np.arange(len(stack))).mean() >= STRONG_SHARE)
