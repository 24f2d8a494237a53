"""Matrices as NumPy, MATLAB and Matrix Market store them. Sizes are checked first, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.topology import Matrix
from lcg_core.network import MAX_MESSAGES

Shape = tuple[int, ...]

NUMERIC_CLASSES = ("double", "single", "int", "uint", "logical", "sparse")


def read_npy(data: bytes) -> Matrix:
    with damaged("NumPy"):
        _check_npy(data)
        return Matrix(np.load(io.BytesIO(data), allow_pickle=False))


def read_npz(data: bytes, variable: str | None, most_bytes: int) -> Matrix:
    with damaged("NumPy"), checked_zip(data, most_bytes) as archive:
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        if {"format", "shape", "data"} <= members.keys():
            from scipy import sparse

            for member in members.values():
                _check_npy(member)
            _check_size(tuple(read_npy(members["shape"]).values.tolist()), 0, most_bytes)
            matrix = sparse.load_npz(io.BytesIO(data))
            if hasattr(matrix, "check_format"):
                matrix.check_format()
            return Matrix(matrix)
        name = chosen({name: _npy_header(member)[0] for name, member in members.items()}, variable)
        return Matrix(read_npy(members[name]).values, origin=f"array {name!r}")


def read_mat(data: bytes, variable: str | None, most_bytes: int) -> Matrix:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("this is a MATLAB 7.3 (HDF5) file: save it again with save(name, '-v7')")
    with damaged("MATLAB"):
        found = {
            name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(data)) if kind.startswith(NUMERIC_CLASSES)
        }
        name = chosen({name: shape for name, (shape, _) in found.items()}, variable)
        shape, kind = found[name]
        _check_size(shape, 0 if kind in ("sparse", "logical") else 8 * math.prod(shape), 8 * most_bytes)
        matrix = loadmat(io.BytesIO(data), variable_names=[name])[name]
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return Matrix(matrix, origin=f"variable {name!r}")


def read_mtx(text: str, most_bytes: int) -> Matrix:
    from scipy.io import mminfo, mmread

    data = "".join(line.strip() + "\n" for line in text.split("\n") if line.strip()).encode()
    with damaged("Matrix Market"):
        rows, columns, entries, *_ = mminfo(io.BytesIO(data))
        _check_size((rows, columns), 0, most_bytes)
        if entries > 2 * len(data):
            raise InputError(f"the header claims {entries:,} entries, and the file is too short for that")
        return Matrix(mmread(io.BytesIO(data)))


def chosen(shapes: Mapping[str, Shape], variable: str | None) -> str:
    """The variable asked for, or the only one, or the only square matrix."""
    listed = ", ".join(f"{name} ({' × '.join(map(str, shape)) or 'a number'})" for name, shape in shapes.items())
    if variable is not None:
        if variable not in shapes:
            raise InputError(f"there is no {variable!r} among {listed}", "variable")
        return variable
    square = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1] > 1]
    if len(shapes) != 1 and len(square) != 1:
        raise InputError(
            f"it holds {listed}: choose one with --variable" if shapes else "it holds no matrix", "variable"
        )
    return square[0] if square else next(iter(shapes))


def checked_zip(data: bytes, most_bytes: int) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(member.file_size for member in archive.infolist())) > most_bytes:
        raise TooLargeError(f"it unpacks to {size:,} bytes, and the limit is {most_bytes:,}")
    return archive


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """The libraries that read these formats raise every kind of error on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not a valid {kind} file: {str(error) or type(error).__name__:.200}") from None


def _npy_header(data: bytes) -> tuple[Shape, np.dtype]:
    file = io.BytesIO(data)
    major, _ = np.lib.format.read_magic(file)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0)(file)
    return shape, dtype


def _check_npy(data: bytes) -> None:
    shape, dtype = _npy_header(data)
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which LCG never loads: save plain numbers")
    if math.prod(shape) * dtype.itemsize > len(data):
        raise InputError(f"the header claims the shape {shape}, and the file is too short for that")


def _check_size(shape: Shape, size: int, most_bytes: int) -> None:
    if max(shape, default=0) > MAX_MESSAGES or size > most_bytes:
        raise TooLargeError(f"a matrix of {' × '.join(f'{n:,}' for n in shape)} is over the limit")
