"""This reads NumPy's files, and SciPy's sparse matrices. Sizes are checked first, and nothing is unpickled."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.arrays.variables import Part, split_stack, split_variables
from lcg_core.formats.document import Reading
from lcg_core.formats.guards import check_sides, damaged, unzipped
from lcg_core.formats.networks.matrix import Matrix

PICKLED = "the array holds pickled objects, which LCG never loads: save plain numbers"


def split_npy(data: bytes, reading: Reading) -> Iterator[Part]:
    with damaged("NumPy"):
        if (array := _array(data)) is None:
            raise InputError(PICKLED)
    return split_stack(Matrix(array), reading)


def split_npz(data: bytes, reading: Reading) -> Iterator[Part]:
    with damaged("NumPy"):
        members = {
            name.removesuffix(".npy"): _array(member) for name, member in unzipped(data, reading.most_bytes).items()
        }
        arrays = {name: array for name, array in members.items() if array is not None}
        if len(arrays) < len(members) and (not arrays or reading.variable in members.keys() - arrays.keys()):
            raise InputError(PICKLED)
        if {"format", "shape", "data"} <= arrays.keys():
            from scipy import sparse

            check_sides(tuple(arrays["shape"].tolist()))
            matrix = sparse.load_npz(io.BytesIO(data))
            if hasattr(matrix, "check_format"):
                matrix.check_format()
            return iter([("", Matrix(matrix))])
    return split_variables(arrays, reading, "array")


def _array(data: bytes) -> Any:
    """Return the array without copying its bytes, or None if it is pickled."""
    file = io.BytesIO(data)
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        return None
    if min(shape, default=0) < 0 or math.prod(shape) * max(1, dtype.itemsize) > len(data):
        raise InputError(f"the header claims the shape {shape}, and the file is too short for that")
    return np.frombuffer(data, dtype, math.prod(shape), file.tell()).reshape(shape, order="F" if by_column else "C")
