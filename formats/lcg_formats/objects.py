"""This reads the objects that Python programs hold."""

from typing import Any

from lcg_core.errors import InputError
from lcg_core.problem.network import Network
from lcg_formats.document import Document, Found, Reading
from lcg_formats.networks.matrix import Matrix, read_matrix
from lcg_formats.requests import as_array, is_a
from lcg_formats.tables.cells import Row
from lcg_formats.tables.layout import read_table
from lcg_formats.tables.table import Table


def read_object(thing: Any, reading: Reading) -> Found:
    """Read a networkx graph, a PyTorch Geometric `Data`, a DataFrame, a tensor, an array or a list of rows."""
    if is_a(thing, "networkx", "Graph"):
        numbered = set(thing) == set(range(len(thing)))
        return Document(Network.from_networkx(thing), labels=None if numbered else tuple(map(str, thing)))
    if is_a(thing, "torch_geometric.data", "Data"):
        return _read_geometric(thing)
    if is_a(thing, "pandas", "DataFrame"):
        return _read_frame(thing, reading)
    if not hasattr(thing, "shape") and not isinstance(thing, list | tuple):
        raise InputError(f"a network is a request, a path, a graph or a matrix, not {type(thing).__name__}")
    if (values := as_array(thing)).ndim == 3:
        raise InputError(f"an array of shape {values.shape} is a stack of networks: see lcg.solve_many")
    return read_matrix(Matrix(values), reading)


def _read_geometric(data: Any) -> Document:
    """A column `(u, v)` of `edge_index` is an arc, so an undirected graph lists both ways, as is the custom there."""
    if getattr(data, "num_graphs", 1) > 1:
        raise InputError("a Batch holds several networks: pass its to_data_list() to lcg.solve_many")
    if data.edge_index is None or (ends := as_array(data.edge_index)).shape[:-1] != (2,) or ends.dtype.kind not in "iu":
        raise InputError("a Data needs an edge_index of integers, with two rows")
    return Document(Network.from_arcs(int(data.num_nodes), ends.T))


def _read_frame(frame: Any, reading: Reading) -> Found:
    """Read a frame as the table that it would be saved as. One with the same labels on both sides is a matrix."""
    names, labels = tuple(map(str, frame.columns)), tuple(map(str, frame.index))
    caption = f"columns {frame.columns.name}" if frame.columns.name else ""
    if frame.size and sorted(names) != sorted(labels):
        rows = [list(names), *frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()]
        if frame.index.dtype.kind not in "iu" or frame.index.name or set(map(type, frame.columns)) == {int}:
            rows = [[label, *row] for label, row in zip((str(frame.index.name or ""), *labels), rows, strict=True)]
        header, *body = (Row(line, row) for line, row in enumerate(rows, 1))
        return read_table(Table(header, body, reading, caption))
    values = as_array(frame.to_numpy() if frame.notna().all(axis=None) else frame.astype(float).to_numpy())
    return read_matrix(Matrix(values, labels, names, caption=caption, corner=str(frame.index.name or "")), reading)
