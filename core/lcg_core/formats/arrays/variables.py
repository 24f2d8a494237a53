"""This chooses the networks among a file's named arrays."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from lcg_core.errors import InputError
from lcg_core.formats.arrays.position_arrays import find_positions
from lcg_core.formats.arrays.stacks import split_stack
from lcg_core.formats.document import Found, Reading
from lcg_core.formats.names import listed
from lcg_core.formats.networks.matrix import Matrix, is_binary, read_matrix
from lcg_core.formats.networks.positions import Positions, read_positions

Variables = Mapping[str, Any]  # These are NumPy or sparse arrays, by a path such as `runs{2}` or `scenario.gains`.
Part = tuple[str, Matrix | Positions]

INDEX = re.compile(r"(?<=[({])\d+(?=[)}])")


def read_array(part: Matrix | Positions, reading: Reading) -> Found:
    return read_matrix(part, reading) if isinstance(part, Matrix) else read_positions(part, reading)


def split_variables(variables: Variables, reading: Reading, noun: str = "variable") -> Iterator[Part]:
    """Take the variable that was asked for, or the only one, or the only square one, or else two arrays of positions.

    The same variable in each element of a cell or of an array of structs is a batch.
    """
    if reading.variable is not None:
        asked = {path: array for path, array in variables.items() if _is_named(path, reading.variable)}
        if not asked:
            raise InputError(f"there is no {reading.variable!r} among {_listed(variables)}", "variable")
        variables = {reading.variable: asked[reading.variable]} if reading.variable in asked else asked
    batches = _square_batches(variables, reading)
    if (not batches or reading.gains == "positions") and (layouts := find_positions(variables, reading)):
        yield from ((f"network {i}" if len(layouts) > 1 else "", one) for i, one in enumerate(layouts, 1))
        return
    if len(variables) == 1:
        batches = [list(variables)]
    if len(batches) != 1:
        raise InputError(
            f"it holds {_listed(variables)}: choose one with --variable" if variables else "it holds no matrix",
            "variable",
        )
    for path in batches[0]:
        for place, matrix in split_stack(Matrix(variables[path], origin=f"{noun} {path!r}"), reading):
            yield ", ".join(filter(None, [path * (len(batches[0]) > 1), place])), matrix


def _is_named(path: str, name: str) -> bool:
    """A name stands for its variable, for all that lies inside it, and for a field of that name."""
    bare = re.sub(r"\(\d+\)|\{\d+\}", "", path)
    return any(
        own == name or own.startswith((f"{name}.", f"{name}{{", f"{name}(")) or own.endswith(f".{name}")
        for own in (path, bare)
    )


def _square_batches(variables: Variables, reading: Reading) -> list[list[str]]:
    """Group the square matrices and the stacks of them, where their paths differ only in an index."""
    groups = defaultdict(list)
    for path, array in variables.items():
        if _is_square(array):
            groups[INDEX.sub("", path), is_binary(array)].append(path)
    # A topology that stands alone is the network, beside the gains or parameters that a struct or a stack holds.
    alone = [key for key, paths in groups.items() if key[0].isidentifier() and variables[paths[0]].ndim == 2]
    topologies = [key for key in groups if key[1]]
    if len(alone) == 1 and alone == topologies and not reading.expects_gains:
        return [groups[alone[0]]]
    return list(groups.values())


def _is_square(array: Any) -> bool:
    sides = [side for side in array.shape if side != 1]
    return (
        array.dtype.kind in "biufc" and len(sides) in (2, 3) and 0 not in sides and sides[1] in (sides[0], *sides[2:])
    )


def _listed(variables: Variables) -> str:
    """List the arrays with their shapes, those that could be networks first."""
    paths = sorted(variables, key=lambda path: not _is_square(variables[path]))
    shapes = (" × ".join(map(str, variables[path].shape)) or "a number" for path in paths)
    return listed((f"{path:.60} ({shape})" for path, shape in zip(paths, shapes, strict=True)), quote=False)
