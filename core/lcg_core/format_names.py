"""These are the choices of the reading flags. They stand apart so that `--help` lists them and imports no reader."""

from typing import Literal

TableFormat = Literal["table", "edges", "adjlist", "matrix", "xlsx"]
GraphFormat = Literal["dimacs", "graphml", "gexf", "gml", "pajek", "graph6", "dot"]
ArrayFormat = Literal["npy", "npz", "mat", "octave", "mtx"]
FormatName = Literal["json", "jsonl", TableFormat, GraphFormat, ArrayFormat]

Direction = Literal["directed", "undirected"]
GainsUnit = Literal["linear", "amplitude", "db", "loss", "positions"]
PositionUnit = Literal["m", "km", "degrees"]
StackAxis = Literal["first", "last"]
Zeros = Literal["no-link", "0db"]
