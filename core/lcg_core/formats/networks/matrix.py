"""This finds what a matrix is: a topology, a conflict graph's adjacency matrix, gains or positions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Found, Reading
from lcg_core.formats.guards import check_sides
from lcg_core.formats.names import SOURCE, as_labels
from lcg_core.formats.networks.matrix_labels import column_order, row_role
from lcg_core.formats.networks.measurements import Measurements, read_measurements
from lcg_core.formats.networks.pairs import Pairs, read_pairs
from lcg_core.formats.networks.positions import Positions, read_positions
from lcg_core.formats.networks.units import in_decibels
from lcg_core.problem.gains import Gains, check_links
from lcg_core.problem.network import Network


@dataclass(frozen=True)
class Matrix:
    """`values` are a NumPy array, with NaN for a blank, or a SciPy sparse matrix.

    `origin` names the variable or the sheet, and `caption` is any other text that may tell the unit. `corner` is the
    text above the rows' labels.
    """

    values: Any
    row_labels: tuple[str, ...] | None = None
    column_labels: tuple[str, ...] | None = None
    origin: str = ""
    caption: str = ""
    corner: str = ""
    doubts: tuple[str, ...] = ()

    @property
    def row_role(self) -> int | None:
        return row_role(self.row_labels or (), self.column_labels or (), self.corner, self.caption)


def read_matrix(matrix: Matrix, reading: Reading) -> Found:
    values = matrix.values
    if values.ndim != 2 or 0 in values.shape or values.dtype.kind not in "biufc":
        raise InputError(f"expected a matrix of numbers, not an array of {values.dtype} with shape {values.shape}")
    check_sides(values.shape)
    if reading.gains == "positions":
        return _positions(matrix, reading)
    if not isinstance(values, np.ndarray):
        matrix = replace(matrix, values=values.tocsr())
    binary = not (reading.has_rule or reading.gains) and is_binary(matrix.values)
    if reading.links:
        return _between_devices(matrix, binary, reading)
    if (size := values.shape[0]) != values.shape[1]:
        raise InputError(
            f"the matrix is {size} × {values.shape[1]}: it must be square, as source i serves destination i. --links "
            "states other demands, and --format edges, --format adjlist or --gains positions reads another layout"
        )
    matrix = _matched(matrix)
    adjacency = binary and size > 1 and not (matrix.values.diagonal() == 1).any()
    if _has_blank_triangle(matrix.values):
        matrix = _mirrored(matrix, reading)
    elif not adjacency:
        matrix = replace(matrix, doubts=(*reading.unused("this matrix", "direction"), *matrix.doubts))
    values, layout = _by_destination(matrix, reading, adjacency and not reading.side_information)
    labels = as_labels(matrix.row_labels) or as_labels(matrix.column_labels)
    shape = " ".join(filter(None, ["read", matrix.origin, f"as {size} × {size}"]))
    if adjacency:
        network, doubts = _adjacency(values, reading), matrix.doubts
        return Document(network, labels=labels, notes=(f"{shape} adjacency matrix of a graph, {layout}", *doubts))
    if binary:
        network = Network.from_topology(values == 1, most_arcs=reading.most_arcs)
        return Document(network, labels=labels, notes=(f"{shape} topology, {layout}", *matrix.doubts))
    check_links(size)
    caption = f"{matrix.origin} {matrix.corner} {matrix.caption}"
    decibels, (taken, *warnings) = in_decibels(_dense(values), np.eye(size, dtype=bool), reading, caption)
    return Gains(decibels, reading.noise or 0.0, labels, (f"{shape} {taken}, {layout}", *matrix.doubts, *warnings))


def is_binary(values: Any) -> bool:
    """Say whether there are only ones, zeros and blanks. Zeros and blanks without a one are more likely dB."""
    entries = values if isinstance(values, np.ndarray) else values.tocoo().data
    ones, zeros = entries == 1, entries == 0
    return bool(
        (ones | zeros).all() or (ones.any() and (ones | zeros | np.isnan(entries) | (entries == -np.inf)).all())
    )


def _dense(values: Any) -> Any:
    """What a sparse matrix leaves out is blank, but a zero that it stores is a value."""
    if isinstance(values, np.ndarray):
        return values
    stored, dense = values.tocoo(), np.full(values.shape, np.nan, np.result_type(values.dtype, np.float64))
    dense[stored.row, stored.col] = stored.data
    return dense


def _matched(matrix: Matrix) -> Matrix:
    """Put the columns in the order of the rows, where their labels name the same links."""
    if not matrix.row_labels or not matrix.column_labels:
        return matrix
    if (order := column_order(matrix.row_labels, matrix.column_labels)) is None:
        return matrix
    labels = tuple(matrix.column_labels[k] for k in order)
    doubts = (*matrix.doubts, "matched the columns to the rows by their labels")
    return replace(matrix, values=matrix.values[:, order], column_labels=labels, doubts=doubts)


def _has_blank_triangle(values: Any) -> bool:
    if not isinstance(values, np.ndarray) or len(values) < 3 or not np.isnan(values[[0, -1], [-1, 0]]).any():
        return False
    blank, upper = np.isnan(values), ~np.tri(len(values), dtype=bool)
    return any(blank[empty].all() and not blank[empty.T].any() for empty in (upper, upper.T))


def _mirrored(matrix: Matrix, reading: Reading) -> Matrix:
    """Fill a blank triangle from the other one, if `--direction` says so."""
    if not reading.direction:
        raise InputError(
            "one triangle of the matrix is blank: it could mirror the other (--direction undirected), "
            "or have no links (--direction directed)",
            "direction",
        )
    values = matrix.values
    return replace(matrix, values=np.fmax(values, values.T)) if reading.direction == "undirected" else matrix


def _by_destination(matrix: Matrix, reading: Reading, usually_by_source: bool) -> tuple[Any, str]:
    """Return the values with a row for each destination, and words for which way round the file has them."""
    values, by_source, why = matrix.values, reading.transpose, ""
    if by_source is None and (stated := matrix.row_role) is not None:
        by_source, why = stated == SOURCE, ", as the file says"
    elif by_source is None:
        by_source = usually_by_source
        other = " (--no-transpose if they are destinations)" if by_source else " (--transpose if they are sources)"
        why = "" if _is_symmetric(values) else other
    return values.T if by_source else values, f"a row for each {'source' if by_source else 'destination'}{why}"


def _is_symmetric(values: Any) -> bool:
    """Most matrices show in their first row that they are not."""
    if not isinstance(values, np.ndarray):
        return not (values != values.T).sum()
    return all(
        np.array_equal(part, mirror, equal_nan=True) for part, mirror in ((values[0], values.T[0]), (values, values.T))
    )


def _adjacency(values: Any, reading: Reading) -> Network:
    size, arcs = values.shape[0], np.column_stack((values == 1).T.nonzero())
    forward = np.count_nonzero(arcs[:, 0] < arcs[:, 1])
    if len(arcs) > 1 and forward in (0, len(arcs)) and not reading.direction:
        raise InputError(
            "the adjacency matrix has ones in one triangle alone: each could be a conflict both ways "
            "(--direction undirected), or one arc (--direction directed)",
            "direction",
        )
    return (Network.from_edges if reading.direction == "undirected" else Network.from_arcs)(size, arcs)


def _positions(matrix: Matrix, reading: Reading) -> Gains:
    values = matrix.values.T if reading.transpose else matrix.values
    if isinstance(values, np.ndarray) and np.iscomplexobj(values) and values.shape[1] == 2:
        values = np.ascontiguousarray(values, np.complex128).view(np.float64)
    if not isinstance(values, np.ndarray) or np.iscomplexobj(values) or values.shape[1] not in (4, 6):
        raise InputError("positions have the columns tx_x, tx_y, rx_x, rx_y, or those with z as well")
    sources, destinations = np.hsplit(values.astype(np.float64), 2)
    labels = as_labels(matrix.column_labels if reading.transpose else matrix.row_labels)
    return read_positions(Positions(sources, destinations, labels=labels, doubts=matrix.doubts), reading)


def _between_devices(matrix: Matrix, binary: bool, reading: Reading) -> Found:
    """Read a matrix whose rows and columns are devices, among which `--links` names the messages."""
    check_links(max(matrix.values.shape))
    sides = zip((matrix.row_labels, matrix.column_labels), matrix.values.shape, strict=True)
    rows, columns = (labels or tuple(map(str, range(size))) for labels, size in sides)
    number = {name: i for i, name in enumerate(dict.fromkeys(rows + columns))}
    values = _dense(matrix.values)
    j, i = np.nonzero(values == 1 if binary else ~np.isnan(values))
    ends = np.column_stack([np.array([number[name] for name in side])[k] for side, k in ((columns, i), (rows, j))])
    if matrix.row_role == SOURCE if reading.transpose is None else reading.transpose:
        ends = ends[:, ::-1]
    if binary:
        return read_pairs(Pairs("a matrix", len(number), ends, "directed", tuple(number)), reading)
    return read_measurements(Measurements(tuple(number), ends, values[j, i], matrix.caption, matrix.doubts), reading)
