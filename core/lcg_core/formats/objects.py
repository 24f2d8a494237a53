"""This reads the objects that Python programs hold."""

from typing import Any

from lcg_core.errors import InputError
from lcg_core.formats.array_like import as_array, is_a
from lcg_core.formats.document import Document, Found, Reading
from lcg_core.formats.networks.matrix import Matrix, read_matrix
from lcg_core.formats.tables.cells import Cells, Row
from lcg_core.formats.tables.fit import Fit
from lcg_core.formats.tables.layout import HEADED, best_match
from lcg_core.problem.network import Network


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
        raise InputError(
            f"a network is a request, a path, a graph, a DataFrame or a matrix, not {type(thing).__name__}"
        )
    if (values := as_array(thing)).ndim == 3:
        raise InputError(
            f"an array of shape {values.shape} is a stack of networks, where one is needed: see lcg.solve_many"
        )
    return read_matrix(Matrix(values), reading)


def _read_geometric(data: Any) -> Document:
    """A column `(u, v)` of `edge_index` is an arc, so an undirected graph lists both ways, as is the custom there."""
    if getattr(data, "num_graphs", 1) > 1:
        raise InputError("a Batch holds several networks: pass its to_data_list() to lcg.solve_many")
    if data.edge_index is None or (ends := as_array(data.edge_index)).shape[:-1] != (2,) or ends.dtype.kind not in "iu":
        raise InputError("a Data needs an edge_index of integers, with two rows")
    return Document(Network.from_arcs(int(data.num_nodes), ends.T))


def _read_frame(frame: Any, reading: Reading) -> Found:
    """Read a list or a survey by its columns, and any other frame as a matrix."""
    names, labels = tuple(map(str, frame.columns)), tuple(map(str, frame.index))
    if sorted(names) != sorted(labels) and frame.size:
        text = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
        rows = [list(names), *text]
        if frame.index.dtype.kind not in "iu" and frame.index.is_unique:
            rows = [[label, *row] for label, row in zip((str(frame.index.name or ""), *labels), rows, strict=True)]
        cells = Cells([Row(line, row) for line, row in enumerate(rows)])
        best = best_match(cells, reading.model_copy(update={"header": True, "format": None}), HEADED)
        is_matrix = len(names) == len(labels) or reading.links or reading.gains == "positions"
        if best.fit >= (Fit.NAMES if is_matrix else Fit.SHAPE):
            return best.read()
    is_complex = any(dtype.kind == "c" for dtype in frame.dtypes)
    try:
        values = frame.astype(complex if is_complex else float).to_numpy()
    except (TypeError, ValueError):
        raise InputError("a DataFrame that is a matrix holds numbers alone: its labels belong in its index") from None
    caption = f"columns {frame.columns.name}" if frame.columns.name else ""
    return read_matrix(Matrix(values, labels, names, caption=caption, corner=str(frame.index.name or "")), reading)
