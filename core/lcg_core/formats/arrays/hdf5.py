"""This reads what MATLAB saves with `-v7.3`, which is HDF5 with each array's axes reversed."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.guards import Budget, check_sides

NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def hdf5_variables(data: bytes, budget: Budget) -> Iterator[tuple[str, Any]]:
    """Yield each array of numbers after its path. Nothing that points outside the file is followed."""
    import h5py  # type: ignore[import-untyped]

    seen = set()

    def members(group: Any) -> Iterator[tuple[str, Any]]:
        for name in group:
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise InputError("the file has a link to other data, which LCG does not follow")
            if not name.startswith("#"):
                yield name[:63], group[name]

    def load(dataset: Any) -> Any:
        if dataset.is_virtual or dataset.external:
            raise InputError("the file keeps its data in other files, which LCG does not open")
        if dataset.dtype.hasobject and not h5py.check_ref_dtype(dataset.dtype):
            raise InputError("not a valid MATLAB file: an array's entries vary in length")
        budget.spend(max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
        values = np.asarray(dataset[()])
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def arrays(node: Any, path: str, depth: int) -> Iterator[tuple[str, Any]]:
        budget.enter(depth)
        if "MATLAB_empty" in node.attrs:
            return
        if node in seen:
            raise InputError("not a valid MATLAB file: one variable stands in two places")
        seen.add(node)
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        if "MATLAB_sparse" in node.attrs:
            yield path, _sparse(int(node.attrs["MATLAB_sparse"]), {name: load(part) for name, part in members(node)})
        elif isinstance(node, h5py.Group):
            for name, member in members(node):
                yield from arrays(member, f"{path}.{name}", depth + 1)
        elif h5py.check_ref_dtype(node.dtype):  # This is a cell, or one field of an array of structs.
            owner, _, field = path.rpartition(".")
            for i, reference in enumerate(load(node).flat, 1):
                yield from arrays(
                    file[reference], f"{path}{{{i}}}" if kind == "cell" else f"{owner}({i}).{field}", depth + 1
                )
        elif kind.startswith(NUMERIC_CLASSES):
            yield path, load(node).T

    with h5py.File(io.BytesIO(data), "r") as file:
        for name, member in members(file):
            yield from arrays(member, name, 0)


def _sparse(rows: int, parts: dict[str, Any]) -> Any:
    from scipy import sparse

    starts = parts["jc"].ravel().astype(np.int64)
    check_sides(shape := (rows, len(starts) - 1))
    values, indices = (np.ravel(parts.get(name, [])) for name in ("data", "ir"))
    matrix = sparse.csc_array((values * 1.0, indices.astype(np.int64), starts), shape)
    matrix.check_format()
    return matrix
