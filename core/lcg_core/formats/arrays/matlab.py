"""This reads MATLAB's files, and opens their structs and cells.

Versions 5 to 7 are parsed here. SciPy's parser sets no limit on nesting or unpacking, and a damaged file can crash it.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.arrays.hdf5 import hdf5_variables
from lcg_core.formats.arrays.variables import Part, split_variables
from lcg_core.formats.document import Reading
from lcg_core.formats.guards import Budget, check_sides, damaged

# These are from MathWorks' "MAT-File Format": the types of data elements, and the classes of arrays.
HEADER_BYTES, HDF5_OFFSET = 128, 512
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
ARRAY, COMPRESSED = 14, 15
CELL, STRUCT, SPARSE, NUMERIC = 1, 2, 5, range(6, 16)
COMPLEX_BIT, LOGICAL_BIT = 0x800, 0x200

Element = tuple[int, memoryview]  # This is its type and its bytes.


def split_mat(data: bytes, reading: Reading) -> Iterator[Part]:
    budget = Budget(reading.most_bytes)
    with damaged("MATLAB"):
        if data.startswith(b"\x89HDF", HDF5_OFFSET):
            variables = dict(hdf5_variables(data, budget))
        elif 0 in data[:4]:
            variables = _version_4(data)
        else:
            variables = dict(Version5(data, budget).variables())
    return split_variables(variables, reading)


def _version_4(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    variables = {name: array for name, array in loadmat(io.BytesIO(data)).items() if array.dtype.kind in "biufc"}
    for array in variables.values():
        check_sides(array.shape)
    return variables


class Version5:
    """This walks a file's elements, and yields each array of numbers after its path. It skips text and objects."""

    def __init__(self, data: bytes, budget: Budget) -> None:
        if (mark := data[HEADER_BYTES - 2 : HEADER_BYTES]) not in (b"IM", b"MI"):
            raise InputError("not a valid MATLAB file: its header is damaged")
        self._data, self._budget, self._order = memoryview(data), budget, "<" if mark == b"IM" else ">"

    def variables(self) -> Iterator[tuple[str, Any]]:
        for kind, content in self._elements(self._data[HEADER_BYTES:]):
            if kind == COMPRESSED:
                unpacked = zlib.decompressobj().decompress(content, self._budget.left + 1)
                self._budget.spend(len(unpacked))
                kind, content = next(self._elements(memoryview(unpacked)))
            yield from self._arrays((kind, content), None, 0)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            start, step = at + 8, 8 + size + (-size % 8 if kind != COMPRESSED else 0)
            if kind >> 16:  # Up to four bytes are packed into the tag.
                kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
            if start + size > len(data):
                raise InputError("not a valid MATLAB file: it ends in the middle of a variable")
            yield kind, data[start : start + size]
            at += step

    def _numbers(self, element: Element) -> Any:
        return np.frombuffer(element[1], self._order + NUMBER_TYPES[element[0]])

    def _arrays(self, element: Element, path: str | None, depth: int) -> Iterator[tuple[str, Any]]:
        self._budget.enter(depth)
        if element[0] != ARRAY:
            raise InputError("not a valid MATLAB file: an element is no array")
        parts = self._elements(element[1])
        flags = int(self._numbers(next(parts))[0]) if element[1] else 0
        if (kind := flags & 0xFF) not in (CELL, STRUCT, SPARSE, *NUMERIC):
            return
        shape, name = tuple(self._numbers(next(parts)).tolist()), _name(next(parts)[1])
        if not (path := path or name) or min(shape) <= 0:  # MATLAB keeps its objects' data in a nameless array.
            return
        if kind == CELL:
            for i, child in enumerate(parts, 1):
                yield from self._arrays(child, f"{path}{{{i}}}", depth + 1)
        elif kind == STRUCT:
            length, names = int(self._numbers(next(parts))[0]), next(parts)[1]
            for i, child in enumerate(parts):
                index, field = divmod(i, len(names) // length)
                own = f"({index + 1})" * (math.prod(shape) > 1) + f".{_name(names[field * length :][:length])}"
                yield from self._arrays(child, path + own, depth + 1)
        elif kind == SPARSE:
            yield path, self._sparse(parts, shape, flags)
        else:
            yield path, self._values(parts, flags).reshape(shape, order="F")

    def _values(self, parts: Iterator[Element], flags: int) -> Any:
        real = self._numbers(next(parts))
        if not flags & COMPLEX_BIT:
            return real
        self._budget.spend(16 * len(real) - 2 * real.nbytes)
        return real + 1j * self._numbers(next(parts)).reshape(real.shape)

    def _sparse(self, parts: Iterator[Element], shape: tuple[int, ...], flags: int) -> Any:
        from scipy import sparse

        check_sides(shape)
        rows, starts = self._numbers(next(parts)), self._numbers(next(parts))[: shape[1] + 1]
        rows = rows[: starts[-1]]
        # MATLAB stores a logical matrix's ones as bytes, under a tag that may say otherwise.
        values = np.ones(len(rows)) if flags & LOGICAL_BIT else self._values(parts, flags)[: len(rows)] * 1.0
        matrix = sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
        matrix.check_format()
        return matrix


def _name(data: memoryview) -> str:
    """MATLAB's names have up to 63 characters."""
    return bytes(data[:63]).partition(b"\0")[0].decode("latin-1")
