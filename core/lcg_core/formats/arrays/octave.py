"""This reads the text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.arrays.variables import Part, split_variables
from lcg_core.formats.document import Reading
from lcg_core.formats.guards import Budget, check_sides, damaged

NAME = re.compile(r"^[#%] name: ", re.MULTILINE)
KEYWORD = re.compile(r"^[#%] (\w+): (.*)$", re.MULTILINE)
COMMENT = re.compile(r"^[#%].*$", re.MULTILINE)


def split_octave(text: str, reading: Reading) -> Iterator[Part]:
    blocks, budget, variables = iter(NAME.split(text)[1:]), Budget(reading.most_bytes), dict[str, Any]()
    with damaged("Octave"):
        for block in blocks:
            variables.update(_arrays(block, blocks, "", budget, 0))
    return split_variables(variables, reading)


def _arrays(block: str, blocks: Iterator[str], path: str, budget: Budget, depth: int) -> list[tuple[str, Any]]:
    """Return the arrays of numbers in one variable. The members of a struct or a cell are the blocks that follow it."""
    budget.enter(depth)
    name, _, rest = block.partition("\n")
    path += "" if name == "<cell-element>" else "." * bool(path) + name.strip()[:63]
    said, tokens = dict(KEYWORD.findall(rest)), COMMENT.sub("", rest).split()
    kind = said["type"].strip().removeprefix("global ")
    if kind not in ("cell", "bool") and not kind.endswith(("struct", "scalar", "matrix")):
        return []
    axes = int(said.get("ndims", 0))
    shape = tuple(map(int, tokens[:axes] or (said.get("rows", 1), said.get("columns", 1))))
    if kind == "cell":
        inside = (
            _arrays(next(blocks), blocks, f"{path}{{{i + 1}}}", budget, depth + 1) for i in range(math.prod(shape))
        )
    elif kind.endswith("struct"):
        inside = (_arrays(next(blocks), blocks, path, budget, depth + 1) for _ in range(int(said["length"])))
    else:
        return [(path, _matrix(kind, shape, tokens[axes:], said))] if min(shape) > 0 else []
    return [array for arrays in inside for array in arrays]


def _matrix(kind: str, shape: tuple[int, ...], tokens: list[str], said: dict[str, str]) -> Any:
    from scipy import sparse

    check_sides(shape)
    if kind.startswith("permutation"):
        raise InputError("a permutation matrix is not read: save full(P)")
    if "diagonal" in kind:
        return sparse.diags_array(_numbers(tokens), shape=shape)
    if kind.startswith("sparse"):
        if len(tokens) != 3 * int(said["nnz"]):
            raise InputError(f"a sparse matrix claims {said['nnz']:.20} entries, and lists {len(tokens) // 3}")
        rows, columns = (np.array(tokens[k::3], np.int64) - 1 for k in (0, 1))
        return sparse.coo_array((_numbers(tokens[2::3]), (rows, columns)), shape)
    return _numbers(tokens).reshape(shape, order="F" if "ndims" in said else "C")


def _numbers(tokens: list[str]) -> Any:
    """Octave writes a complex number as `(1,2)`, and a missing one as `NA`."""
    parts = [[math.nan if part == "NA" else float(part) for part in token.strip("()").split(",")] for token in tokens]
    return np.array([complex(*part) if len(part) > 1 else part[0] for part in parts])
