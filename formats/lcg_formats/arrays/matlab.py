"""This reads MATLAB's files and Octave's text, and opens their structs and cells.

Versions 5 to 7 are parsed here. SciPy's parser sets no limit on nesting or unpacking, and a damaged file can crash it.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import coo_array, csc_array, diags_array

from lcg_core.errors import InputError
from lcg_formats.arrays.variables import Part, split_variables
from lcg_formats.document import Reading
from lcg_formats.guards import Budget, check_sides, damaged

# These are from MathWorks' "MAT-File Format": the types of data elements, and the classes of arrays.
HEADER_BYTES, HDF5_OFFSET = 128, 512
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
ARRAY, COMPRESSED, UTF_16_TYPES = 14, 15, (4, 17)
CELL, STRUCT, CHAR, SPARSE, NUMERIC = 1, 2, 4, 5, range(6, 16)
COMPLEX_BIT, LOGICAL_BIT = 0x800, 0x200

Element = tuple[int, memoryview]  # This is its type and its bytes.
NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")
NAME = re.compile(r"^[#%] name: ", re.MULTILINE)
KEYWORD = re.compile(r"^[#%] (\w+): (.*)$", re.MULTILINE)
COMMENT = re.compile(r"^[#%].*$", re.MULTILINE)


def split_mat(data: bytes, reading: Reading) -> Iterator[Part]:
    budget = Budget(reading.most_bytes)
    with damaged("MATLAB"):
        if data.startswith(b"\x89HDF", HDF5_OFFSET):
            variables = dict(hdf5_variables(data, budget))
        elif 0 in data[:4]:
            variables = loadmat(io.BytesIO(data))  # This is version 4, which has neither packing nor nesting.
            check_sides(tuple(side for array in variables.values() for side in array.shape))
        else:
            variables = dict(Version5(data, budget).variables())
    return split_variables(variables, reading)


def _sparse(values: Any, rows: Any, starts: Any, shape: tuple[int, ...]) -> Any:
    check_sides(shape)
    matrix = csc_array((np.multiply(values, 1.0), np.array(rows, np.int64), np.array(starts, np.int64)), shape)
    matrix.check_format()
    return matrix


class Version5:
    """This walks a file's elements, and yields each array of numbers or names after its path. It skips objects."""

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
        if (kind := flags & 0xFF) not in (CELL, STRUCT, CHAR, SPARSE, *NUMERIC):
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
                own = f"{path}({index + 1})" if math.prod(shape) > 1 else path
                yield from self._arrays(child, f"{own}.{_name(names[field * length :][:length])}", depth + 1)
        elif kind == CHAR:
            yield path, self._texts(next(parts), shape[0])
        elif kind == SPARSE:
            rows, starts = self._numbers(next(parts)), self._numbers(next(parts))[: shape[1] + 1]
            # MATLAB stores a logical matrix's ones as bytes, under a tag that may say otherwise.
            values = np.ones(len(rows)) if flags & LOGICAL_BIT else self._values(parts, flags)
            yield path, _sparse(values[: starts[-1]], rows[: starts[-1]], starts, shape)
        else:
            yield path, self._values(parts, flags).reshape(shape, order="F")

    def _texts(self, element: Element, rows: int) -> Any:
        """Return the rows of a matrix of characters, which is stored by columns."""
        wide = "utf-16-le" if self._order == "<" else "utf-16-be"
        text = bytes(element[1]).decode(wide if element[0] in UTF_16_TYPES else "utf-8", "replace")
        self._budget.spend(4 * len(text))
        return np.array([text[row::rows] for row in range(min(rows, len(text)))], str)

    def _values(self, parts: Iterator[Element], flags: int) -> Any:
        real = self._numbers(next(parts))
        if not flags & COMPLEX_BIT:
            return real
        self._budget.spend(16 * len(real) - 2 * real.nbytes)
        return real + 1j * self._numbers(next(parts)).reshape(real.shape)


def _name(data: memoryview) -> str:
    """MATLAB's names have up to 63 characters."""
    return bytes(data[:63]).partition(b"\0")[0].decode("latin-1")


def hdf5_variables(data: bytes, budget: Budget) -> Iterator[tuple[str, Any]]:
    """Version 7.3 is HDF5 with each array's axes reversed. Nothing that points outside the file is followed."""
    import h5py  # type: ignore[import-untyped]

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
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        if "MATLAB_sparse" in node.attrs:
            parts = {name: load(part).ravel() for name, part in members(node)}
            shape = int(node.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1
            yield path, _sparse(parts.get("data", []), parts.get("ir", []), parts["jc"], shape)
        elif isinstance(node, h5py.Group):
            for name, member in members(node):
                yield from arrays(member, f"{path}.{name}", depth + 1)
        elif h5py.check_ref_dtype(node.dtype):  # This is a cell, or one field of an array of structs.
            owner, _, field = path.rpartition(".")
            for i, reference in enumerate(load(node).flat, 1):
                inside = f"{path}{{{i}}}" if kind == "cell" else f"{owner}({i}).{field}"
                yield from arrays(file[reference], inside, depth + 1)
        elif kind == "char":
            yield path, np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in load(node).T])
        elif kind.startswith(NUMERIC_CLASSES):
            yield path, load(node).T

    with h5py.File(io.BytesIO(data), "r") as file:
        for name, member in members(file):
            yield from arrays(member, name, 0)


def split_octave(text: str, reading: Reading) -> Iterator[Part]:
    blocks, budget, variables = iter(NAME.split(text)[1:]), Budget(reading.most_bytes), dict[str, Any]()
    with damaged("Octave"):
        for block in blocks:
            variables.update(_octave_arrays(block, blocks, "", budget, 0))
    return split_variables(variables, reading)


def _octave_arrays(block: str, blocks: Iterator[str], path: str, budget: Budget, depth: int) -> Any:
    """Yield the arrays of numbers in one variable. The members of a struct or a cell are the blocks that follow it."""
    budget.enter(depth)
    name, _, rest = block.partition("\n")
    path = path if name == "<cell-element>" else f"{path}.{name.strip()[:63]}".removeprefix(".")
    said, tokens = dict(KEYWORD.findall(rest)), COMMENT.sub("", rest).split()
    kind = said["type"].strip().removeprefix("global ")
    if kind not in ("cell", "bool") and not kind.endswith(("struct", "scalar", "matrix")):
        return
    axes = int(said.get("ndims", 0))
    shape = tuple(map(int, tokens[:axes] or (said.get("rows", 1), said.get("columns", 1))))
    if kind == "cell" or kind.endswith("struct"):
        for i in range(math.prod(shape) if kind == "cell" else int(said["length"])):
            inside = f"{path}{{{i + 1}}}" if kind == "cell" else path
            yield from _octave_arrays(next(blocks), blocks, inside, budget, depth + 1)
    elif min(shape) > 0:
        yield path, _octave_matrix(kind, shape, tokens[axes:], said)


def _octave_matrix(kind: str, shape: tuple[int, ...], tokens: list[str], said: dict[str, str]) -> Any:
    check_sides(shape)
    if "diagonal" in kind:
        return diags_array(_octave_numbers(tokens), shape=shape)
    if kind.startswith("sparse"):
        entries = np.reshape(tokens, (int(said["nnz"]), 3))
        return coo_array((_octave_numbers(tokens[2::3]), entries[:, :2].astype(np.int64).T - 1), shape)
    return _octave_numbers(tokens).reshape(shape, order="F" if "ndims" in said else "C")


def _octave_numbers(tokens: list[str]) -> Any:
    """Octave writes a complex number as `(1,2)`, and a missing one as `NA`."""
    parts = [[math.nan if part == "NA" else float(part) for part in token.strip("()").split(",")] for token in tokens]
    return np.array([complex(*part) if len(part) > 1 else part[0] for part in parts])
