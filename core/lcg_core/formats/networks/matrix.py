"""This finds what a matrix is: a topology, a conflict graph's adjacency matrix, gains or positions."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Found, Reading
from lcg_core.formats.guards import check_sides
from lcg_core.formats.names import LEVEL_WORDS, SOURCE, as_labels, listed, words
from lcg_core.formats.networks.codes import CODES
from lcg_core.formats.networks.matrix_labels import column_order, link_name, row_role
from lcg_core.formats.networks.measurements import Measurements, read_measurements
from lcg_core.formats.networks.pairs import Pairs, read_pairs
from lcg_core.formats.networks.positions import Positions, read_positions
from lcg_core.formats.networks.units import in_decibels
from lcg_core.problem.gains import Gains, check_links
from lcg_core.problem.network import Network
from lcg_core.problem.propagation import Floats
from lcg_core.text.wording import counted

FAR_BETTER_DB = 6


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
    def all_text(self) -> str:
        return f"{self.origin} {self.corner} {self.caption}"

    def row_role(self, is_survey: bool = False) -> int | None:
        return row_role(self.row_labels or (), self.column_labels or (), self.corner, self.caption, is_survey)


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
    if (size := values.shape[0]) != values.shape[1] or (reading.serving is not None and not binary):
        return _survey(matrix, reading)
    matrix = _matched(matrix)
    adjacency = binary and size > 1 and not (matrix.values.diagonal() == 1).any()
    if reading.direction and not (binary or reading.expects_gains or (abs(matrix.values.diagonal()) > 0).any()):
        matrix = replace(matrix, values=abs(matrix.values) > 0, doubts=(*matrix.doubts, "ignored the graph's weights"))
        adjacency = True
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
    check_links(size, reading.needs_gains)
    caption = matrix.all_text
    decibels, scale, (taken, *warnings) = in_decibels(_dense(values), np.eye(size, dtype=bool), reading, caption)
    if _looks_shuffled(decibels):
        warnings.append(
            "rows are paired with columns by their places, and some hear another source far better than their own: "
            "if the rows are clients in any order, pass --serving strongest"
        )
    notes = (f"{shape} {taken}, {layout}", *matrix.doubts, *warnings)
    gains = Gains(decibels, labels=labels, notes=notes, scale=scale)
    rows, columns = matrix.row_labels, matrix.column_labels
    if rows and columns and set(map(link_name, rows)).isdisjoint(map(link_name, columns)):
        rows, columns = (columns, rows) if values is not matrix.values else (rows, columns)
        gains = replace(gains, labels=as_labels(rows) or labels, source_labels=columns)
    return gains


def _looks_shuffled(decibels: Floats) -> bool:
    """Most rows hear another source far better, or each has a strongest of its own. Losses look otherwise."""
    direct, strongest = decibels.diagonal(), decibels.argmax(axis=1)
    outdone = np.isfinite(direct) & (decibels[np.arange(len(direct)), strongest] > direct + FAR_BETTER_DB)
    if not outdone.any() or (direct.min() > 0 and (decibels.min(axis=1) == direct).mean() > 0.5):
        return False
    return bool(outdone.mean() > 0.5 or len(np.unique(strongest)) == len(strongest))


def _survey(matrix: Matrix, reading: Reading) -> Gains:
    """Read the levels at which clients hear sources. No cell is a direct link by its place."""
    by_source = matrix.row_role(is_survey=True) == SOURCE if reading.transpose is None else reading.transpose
    check_links(matrix.values.shape[by_source], reading.needs_gains)
    check_links(max(matrix.values.shape))
    caption = matrix.all_text
    if not _could_be_survey(values := _dense(matrix.values), reading, caption):
        readings = {
            "a list of pairs, in a table (--format edges)": values.shape[1] <= 3 and not reading.expects_gains,
            "positions (--gains positions)": values.shape[1] in ((2,) if np.iscomplexobj(values) else (4, 6)),
            "links between devices, of which --links names the messages": is_binary(values),
            "a survey of clients and sources (--serving strongest)": not is_binary(values),
        }
        raise InputError(
            f"the matrix is {len(values)} × {values.shape[1]}, so source i cannot serve destination i. "
            f"It could be {', or '.join(name for name, fits in readings.items() if fits)}"
        )
    clients, sources = (matrix.row_labels, matrix.column_labels)[:: -1 if by_source else 1]
    values = values.T if by_source else values
    decibels, scale, (taken, *warnings) = in_decibels(values, np.zeros(values.shape, bool), reading, caption)
    strays = set(clients) ^ set(sources) if clients and sources else set()
    if len(strays) == abs(len(values) - values.shape[1]) and not all(map(str.isdecimal, strays)):
        warnings.append(f"the rows and columns name the same links, but for {listed(sorted(strays))}: is one lost?")
    if repeated := [name for name, count in Counter(clients or ()).items() if count > 1]:
        warnings.append(f"took each row for a client of its own, though these have several: {listed(repeated)}")
    size = f"{counted(len(values), 'client')} and {counted(values.shape[1], 'source')}"
    note = " ".join(filter(None, ["read", matrix.origin, f"as a survey of {size}, with {taken}"]))
    note += f", a row for each {'source' if by_source else 'client'}"
    notes = (note, *reading.unused("a survey", "direction"), *matrix.doubts, *warnings)
    gains = Gains(decibels, labels=as_labels(clients), notes=notes, scale=scale)
    return replace(gains, source_labels=as_labels(sources))


def _could_be_survey(values: Any, reading: Reading, caption: str) -> bool:
    """Pairs and positions make tables that are not square too, so a flag, a name or the numbers must show gains."""
    if is_binary(values) and not reading.gains:
        return False
    if reading.serving is not None or reading.gains or reading.format == "survey" or LEVEL_WORDS & set(words(caption)):
        return True
    if not (levels := np.unique(values[np.isfinite(values) & (values != 0)])).size or np.iscomplexobj(values):
        return bool(levels.size and np.median(np.abs(levels)) < 1)
    return bool(0 < np.median(levels) < 0.01 or (levels < 0).sum() > 2 * (levels[~np.isin(levels, CODES)] > 0).sum())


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
        own, others = (set(map(link_name, side)) for side in (matrix.row_labels, matrix.column_labels))
        if own == others or own.isdisjoint(others) or own ^ others == {"0", str(len(own))}:
            return matrix
        strays = listed(label for label in matrix.row_labels + matrix.column_labels if link_name(label) in own ^ others)
        return replace(
            matrix, doubts=(*matrix.doubts, f"only the rows or only the columns have {strays}: paired by place")
        )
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
    if by_source is None and (stated := matrix.row_role()) is not None:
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
    if matrix.row_role() == SOURCE if reading.transpose is None else reading.transpose:
        ends = ends[:, ::-1]
    if binary:
        return read_pairs(Pairs("a matrix", len(number), ends, "directed", tuple(number)), reading)
    return read_measurements(Measurements(tuple(number), ends, values[j, i], matrix.caption, matrix.doubts), reading)
