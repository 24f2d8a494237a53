"""The formats that LCG reads. They stand apart so that `--help` can list them without importing a reader."""

from typing import Literal

FormatName = Literal["json", "jsonl", "dimacs", "edges", "matrix", "graphml", "mtx", "xlsx", "npy", "npz", "mat"]
