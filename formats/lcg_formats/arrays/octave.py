"""This reads the text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from lcg_formats.arrays.variables import Part, split_variables
from lcg_formats.document import Reading
from lcg_formats.guards import Budget, check_sides, damaged

NAME = re.compile(r"^[#%] name: ", re.MULTILINE)
KEYWORD = re.compile(r"^[#%] (\w+): (.*)$", re.MULTILINE)
COMMENT = re.compile(r"^[#%].*$", re.MULTILINE)


def split_octave(text: str, reading: Reading) -> Iterator[Part]:
    blocks, budget, variables = iter(NAME.split(text)[1:]), Budget(reading.most_bytes), dict[str, Any]()
    with damaged("Octave"):
        for block in blocks:
            variables.update(_arrays(block, blocks, "", budget, 0))
    return split_variables(variables, reading)


def _arrays(block: str, blocks: Iterator[str], path: str, budget: Budget, depth: int) -> Iterator[Any]:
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
            yield from _arrays(next(blocks), blocks, inside, budget, depth + 1)
    elif min(shape) > 0:
        yield path, _matrix(kind, shape, tokens[axes:], said)


def _matrix(kind: str, shape: tuple[int, ...], tokens: list[str], said: dict[str, str]) -> Any:
    check_sides(shape)
    if "diagonal" in kind:
        return sparse.diags_array(_numbers(tokens), shape=shape)
    if kind.startswith("sparse"):
        entries = np.reshape(tokens, (int(said["nnz"]), 3))
        return sparse.coo_array((_numbers(tokens[2::3]), entries[:, :2].astype(np.int64).T - 1), shape)
    return _numbers(tokens).reshape(shape, order="F" if "ndims" in said else "C")


def _numbers(tokens: list[str]) -> Any:
    """Octave writes a complex number as `(1,2)`, and a missing one as `NA`."""
    parts = [[math.nan if part == "NA" else float(part) for part in token.strip("()").split(",")] for token in tokens]
    return np.array([complex(*part) if len(part) > 1 else part[0] for part in parts])
