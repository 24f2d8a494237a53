"""This reads the files of NumPy and SciPy, and Matrix Market. Nothing is unpickled."""

import io
import re
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.io import mminfo, mmread

from lcg_core.errors import InputError
from lcg_formats.arrays.variables import Part, split_stack, split_variables
from lcg_formats.document import Found, Reading
from lcg_formats.guards import check_sides, damaged, unzipped
from lcg_formats.networks.matrix import Matrix, read_matrix

NUMBER = r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|inf(?:inity)?|nan)"
NUMBERS_OF_AN_ENTRY = {"pattern": 0, "complex": 2}


def split_npy(data: bytes, reading: Reading) -> Iterator[Part]:
    with damaged("NumPy"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return split_stack(Matrix(array), reading)


def split_npz(data: bytes, reading: Reading) -> Iterator[Part]:
    with damaged("NumPy"):
        arrays = {}
        for name, member in unzipped(data, reading.most_bytes).items():
            if b"'|O'" not in member[:200]:  # The other arrays are of use without one that is pickled.
                arrays[name.removesuffix(".npy")] = np.load(io.BytesIO(member), allow_pickle=False)
        if {"format", "shape", "data"} <= arrays.keys():
            check_sides(tuple(arrays["shape"].tolist()))
            matrix = sparse.load_npz(io.BytesIO(data))
            if hasattr(matrix, "check_format"):
                matrix.check_format()
            return iter([("", Matrix(matrix))])
    return split_variables(arrays, reading, "array")


def read_market(text: str, reading: Reading) -> Found:
    """Each entry is checked first, as SciPy reads as much of a number as it understands and drops the rest."""
    banner, *lines = (line.strip() for line in text.lstrip().split("\n"))
    sizes, *entries = [line.lower() for line in lines if line and line[0] != "%"] or [""]
    head = f"{banner.replace('integer', 'real')}\n{sizes}\n"
    with damaged("Matrix Market"):
        rows, columns, claimed, layout, field, _ = mminfo(io.BytesIO(head.encode()))
        check_sides((rows, columns))
        if claimed > 2 * len(text) or 0 in (rows, columns):
            raise InputError(f"the header claims {claimed:,} entries, and the file is too short for that")
        place = [r"\d{1,9}", r"\d{1,9}"] if layout == "coordinate" else []
        parts = place + [NUMBER] * NUMBERS_OF_AN_ENTRY.get(field, 1)
        entry = re.compile(r"[ \t]+".join(parts), re.ASCII)
        if faulty := next((line for line in entries if not entry.fullmatch(line)), None):
            raise InputError(f"{faulty!r:.60} is not an entry of {len(parts)} numbers, as the header promises")
        body = re.sub(r"(?<![e\d])\+", "", "\n".join(entries).replace("d", "e"))  # Fortran has D for the exponent.
        values = mmread(io.BytesIO(f"{head}{body}\n".encode()))
    return read_matrix(Matrix(values, caption=" ".join(line for line in lines[:5] if line.startswith("%"))), reading)
