"""This chooses the networks among a file's named arrays, whose third axis counts networks or the paths of one."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lcg_core.errors import InputError, TooLargeError
from lcg_formats.document import Found, Reading
from lcg_formats.guards import MOST_STACKED
from lcg_formats.names import DESTINATION, SOURCE, role_of, side_of, vocabulary, words
from lcg_formats.networks.matrix import Matrix, is_binary, read_matrix
from lcg_formats.networks.positions import Positions, find_positions, read_positions
from lcg_formats.questions import flag, question

Variables = Mapping[str, Any]  # These are NumPy or sparse arrays, by a path such as `runs{2}` or `scenario.gains`.
Part = tuple[str, Matrix | Positions]

INDEX = re.compile(r"(?<=[({])\d+(?=[)}])")
PATH_WORDS = vocabulary("paths ray rays tap taps cir cluster clusters")


def read_array(part: Matrix | Positions, reading: Reading) -> Found:
    return read_matrix(part, reading) if isinstance(part, Matrix) else read_positions(part, reading)


def split_variables(variables: Variables, reading: Reading, noun: str = "variable") -> Iterator[Part]:
    """Take the variable that was asked for, or the only one, or the only square one, or else two arrays of positions.

    The same variable in each element of a cell or of an array of structs is a batch.
    """
    names = defaultdict[str, list[str]](list)
    for path, array in variables.items():
        if array.dtype.kind == "U":  # A cell has one name in each element.
            names[re.sub(r"\{\d+\}$", "", path)] += map(str.strip, array.ravel().tolist())
    variables = {path: array for path, array in variables.items() if array.dtype.kind in "biufc"}
    if reading.variable is not None:
        asked = {path: array for path, array in variables.items() if _is_named(path, reading.variable)}
        if not asked:
            raise InputError(f"there is no {reading.variable!r} among {_listed(variables)}", "variable")
        variables = {reading.variable: asked[reading.variable]} if reading.variable in asked else asked
    batches = _square_batches(variables)
    if (not batches or reading.gains == "positions") and (layouts := find_positions(variables, reading)):
        yield from ((f"network {i}" if len(layouts) > 1 else "", one) for i, one in enumerate(layouts, 1))
        return
    matrices = [path for path, array in variables.items() if sum(side > 1 for side in array.shape) > 1]
    if len(variables) == 1 or (len(matrices) == 1 and not batches):
        batches = [matrices or list(variables)]
    if len(batches) != 1:
        if not matrices:
            raise InputError("it holds no matrix of plain numbers, and LCG never loads pickled objects", "variable")
        raise question(f"it holds {_listed(variables)}", {flag("variable", matrices[0]): "that is the network"})
    if not (reading.has_rule or is_binary(variables[batches[0][0]])):
        _check_terms(variables, batches[0][0])
    for path in batches[0]:
        for place, matrix in split_stack(Matrix(variables[path], origin=f"{noun} {path!r}"), reading):
            places = [path, place] if len(batches[0]) > 1 else [place]
            yield ", ".join(filter(None, places)), _labelled(matrix, names)


def _check_terms(variables: Variables, chosen: str) -> None:
    """Stop at a list beside the gains that a table would have as a column, since it could change the plan."""
    for path, array in variables.items():
        role = role_of(path.rpartition(".")[2])
        if role in ("traffic", "serving", "channel", "noise") and 1 < array.size in variables[chosen].shape:
            answer = "plan from the gains alone, and give the rest as options"
            raise question(f"{path!r:.40} is not read from an array file", {flag("variable", chosen): answer})


def _labelled(matrix: Matrix, names: Mapping[str, list[str]]) -> Matrix:
    """Give a matrix the lists of names that fit its sides. A list's own name says whether it has sources or clients."""
    sides = {path: side_of([path.rpartition(".")[2]]) for path in names}
    fitting = [[p for p in names if 1 < size == len(names[p]) == len(set(names[p]))] for size in matrix.values.shape]
    if len(fitting) != 2 or not any(fitting):
        return matrix
    rows, columns = fitting
    if rows == columns:
        columns = [path for path in columns if sides[path] == SOURCE]
        rows = [path for path in rows if path not in columns]
    is_turned = any(sides[path] == SOURCE for path in rows) or any(sides[path] == DESTINATION for path in columns)
    labels = [tuple(names[paths[0]]) if paths else () for paths in (rows, columns)]
    return replace(matrix, rows=labels[0], columns=labels[1], corner="source" if is_turned else "")


def _is_named(path: str, name: str) -> bool:
    """A name stands for its variable, for all that lies inside it, and for a field of that name."""
    bare = re.sub(r"\(\d+\)|\{\d+\}", "", path)
    return any(re.match(rf"{re.escape(name)}($|[.{{(])", own) or own.endswith(f".{name}") for own in (path, bare))


def _square_batches(variables: Variables) -> list[list[str]]:
    """Group the square matrices and the stacks of them, where their paths differ only in an index."""
    groups = defaultdict(list)
    for path, array in variables.items():
        if _is_square(array):
            groups[INDEX.sub("", path), is_binary(array)].append(path)
    return list(groups.values())


def _is_square(array: Any) -> bool:
    sides = [side for side in array.shape if side != 1]
    return len(sides) in (2, 3) and 0 not in sides and sides[1] in (sides[0], *sides[2:])


def _listed(variables: Variables) -> str:
    """List the arrays with their shapes, those that could be networks first."""
    paths = sorted(variables, key=lambda path: not _is_square(variables[path]))
    shapes = (" × ".join(map(str, variables[path].shape)) or "a number" for path in paths)
    return ", ".join([f"{path:.60} ({shape})" for path, shape in zip(paths, shapes, strict=True)][:10])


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
    first, middle, last = values.shape
    if not reading.stack and ((first == middle) == (middle == last) or reading.gains == "positions"):
        answers = {f"--stack {axis}": f"its {axis} axis counts the networks" for axis in ("first", "last")}
        raise question(f"{shape} has several readings", answers | {"--stack paths": "its last has the paths of one"})
    axis = 0 if reading.stack == "first" or (not reading.stack and middle == last) else 2
    stack = np.moveaxis(values, axis, 0)
    # A ray tracer names its paths, or puts them after axes for the antennas.
    could_be_paths = PATH_WORDS.intersection(words(matrix.origin)) or (axis and matrix.values.ndim > 4)
    if could_be_paths and not reading.stack and not is_binary(stack):
        answers = {"--stack paths": "they are paths, whose powers add up to one network"}
        answers[f"--stack {'last' if axis else 'first'}"] = "they are networks"
        raise question(f"{shape} has an axis of {len(stack)} matrices", answers)
    if len(stack) > MOST_STACKED:
        raise TooLargeError(f"a stack has up to {MOST_STACKED:,} networks, not {len(stack):,}")
    # A negative gain in one network shows that those without one are in dB too.
    caption = "dB" if _are_decibels(stack) else ""
    is_open = axis and not reading.stack and not is_binary(stack)
    doubts = ("took the last axis for networks: if it holds paths, pass --stack paths",) if is_open else ()
    for number, one in enumerate(stack, 1):
        yield f"network {number}", replace(matrix, values=one, caption=caption, doubts=doubts)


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
