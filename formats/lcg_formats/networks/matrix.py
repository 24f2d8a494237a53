"""This finds what a matrix is: a topology, a conflict graph's adjacency matrix, gains, a survey or positions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains, check_links
from lcg_core.problem.network import Network
from lcg_core.text.wording import counted
from lcg_formats.document import Document, Found, Reading
from lcg_formats.guards import check_sides
from lcg_formats.names import DESTINATION, ENDS, SOURCE, as_labels, link_name, roles_in, row_side, side_of, unit_of
from lcg_formats.networks.links import ASK_FOR_LINKS, read_measurements
from lcg_formats.networks.pairs import DIRECTIONS, Pairs, read_pairs
from lcg_formats.networks.positions import Positions, read_positions
from lcg_formats.networks.units import CODES, in_decibels
from lcg_formats.questions import question, quoted


@dataclass(frozen=True)
class Matrix:
    """`values` are a NumPy array, with NaN for a blank, or a SciPy sparse matrix. `rows` and `columns` label them.

    `origin` names the variable or the sheet, `corner` is the text above the rows' labels, and `caption` is any other
    text that may tell the unit. `is_survey` says that other columns of its table describe clients.
    """

    values: Any
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    origin: str = ""
    caption: str = ""
    corner: str = ""
    doubts: tuple[str, ...] = ()
    is_survey: bool = False

    @property
    def text(self) -> str:
        return f"{self.origin} {self.corner} {self.caption}"

    def turned(self) -> "Matrix":
        return replace(self, values=self.values.T, rows=self.columns, columns=self.rows)


def read_matrix(matrix: Matrix, reading: Reading) -> Found:
    values = matrix.values
    if values.ndim != 2 or 0 in values.shape or values.dtype.kind not in "biufc":
        raise InputError(f"expected a matrix of numbers, not an array of {values.dtype} with shape {values.shape}")
    check_sides(values.shape)
    if reading.gains == "positions":
        return _positions(matrix.turned() if reading.transpose else matrix, reading)
    if not isinstance(values, np.ndarray):
        matrix = replace(matrix, values=values.tocsr())
    binary = not (reading.has_rule or reading.gains) and is_binary(matrix.values)
    is_survey = values.shape[0] != values.shape[1] or (reading.serving not in (None, "diagonal") and not binary)
    if not (is_survey or reading.links):
        return _square(_matched(matrix), binary, reading)
    matrix, layout = _by_destination(matrix, reading, is_survey and not reading.links)
    return _between_devices(matrix, binary, reading) if reading.links else _survey(matrix, layout, reading)


def is_binary(values: Any) -> bool:
    """Say whether there are only ones, zeros and blanks. Zeros and blanks without a one are more likely dB."""
    entries = values if isinstance(values, np.ndarray) else values.tocoo().data
    blanks = np.isnan(entries) | (entries == -np.inf)
    return bool(((entries == 1) | (entries == 0) | blanks).all() and ((entries == 1).any() or not blanks.any()))


def _square(matrix: Matrix, binary: bool, reading: Reading) -> Found:
    values, size, doubts = matrix.values, matrix.values.shape[0], matrix.doubts
    adjacency = binary and size > 1 and not (values.diagonal() == 1).any()
    if reading.direction and not (binary or reading.expects_gains or (abs(values.diagonal()) > 0).any()):
        values, adjacency, doubts = abs(values) > 0, True, (*doubts, "ignored the graph's weights")
    if _has_blank_triangle(values):
        if not reading.direction:
            answers = {"--direction undirected": "it mirrors the other", "--direction directed": "it has no links"}
            raise question("one triangle of the matrix is blank", answers)
        values = np.fmax(values, values.T) if reading.direction == "undirected" else values
    elif not adjacency:
        doubts += reading.unused("this matrix", "direction")
    by_source = adjacency and not reading.side_information
    matrix, layout = _by_destination(replace(matrix, values=values), reading, False, by_source)
    labels = as_labels(matrix.rows) or as_labels(matrix.columns)
    shape = " ".join(filter(None, ["read", matrix.origin, f"as {size} × {size}"]))
    if adjacency:
        arcs = np.column_stack((matrix.values == 1).T.nonzero())
        if len(arcs) > 1 and len(set(arcs[:, 0] < arcs[:, 1])) == 1 and not reading.direction:
            raise question("the adjacency matrix has ones in one triangle alone", DIRECTIONS)
        network = (Network.from_edges if reading.direction == "undirected" else Network.from_arcs)(size, arcs)
        return Document(network, labels=labels, notes=(f"{shape} adjacency matrix of a graph, {layout}", *doubts))
    if binary:
        network = Network.from_topology(matrix.values == 1, most_arcs=reading.most_arcs)
        return Document(network, labels=labels, notes=(f"{shape} topology, {layout}", *doubts))
    gains, by_chance = _gains(matrix, reading, paired=True), _could_be_square_by_chance(matrix)
    outdone = (gains.decibels.diagonal() < gains.decibels.max(axis=1)) & (reading.serving is None)
    if by_chance and outdone.any():
        answers = {"--serving strongest": "the strongest serves each", "--serving diagonal": "source j serves row j"}
        raise question("there are as many clients as sources, and some hear another than their row's best", answers)
    if outdone.mean() > 0.5 and np.isfinite(gains.decibels.diagonal()).all():
        doubts += ("paired row j with column j: if the rows are clients in any order, pass --serving strongest",)
    notes = (f"{shape} {gains.notes[0]}, {layout}", *doubts, *gains.notes[1:])
    return replace(gains, labels=labels, source_labels=as_labels(matrix.columns) if by_chance else None, notes=notes)


def _could_be_square_by_chance(matrix: Matrix) -> bool:
    """Say whether the labels are those of clients and sources, so that nothing pairs a row with a column."""
    rows, columns = as_labels(matrix.rows) or (), as_labels(matrix.columns) or ()
    has_access_points = side_of(columns) == SOURCE and side_of(columns, ENDS) is None
    if not (rows and columns):
        is_said = matrix.is_survey or has_access_points or "client" in roles_in(matrix.corner)
        return is_said or bool(matrix.rows and columns)
    if list(map(link_name, rows)) == list(map(link_name, columns)):
        return has_access_points and side_of(rows) == DESTINATION
    return set(rows).isdisjoint(columns)


def _survey(matrix: Matrix, layout: str, reading: Reading) -> Gains:
    """Read the levels at which clients hear sources. Pairs and positions make arrays that are not square too."""
    clients, sources = matrix.values.shape
    check_links(max(clients, sources))
    doubt = f"the matrix is {clients} × {sources}, so source i cannot serve destination i"
    if is_binary(matrix.values) and not reading.gains:
        raise InputError(f"{doubt}. If its rows and columns are devices, {ASK_FOR_LINKS}", "links")
    is_named = matrix.columns or roles_in(matrix.text) & {"level", "rsrp", "snr"} or unit_of(matrix.text)
    values = _dense(matrix.values)  # Received levels and path gains are mostly negative or tiny.
    levels = values[np.isfinite(values) & (values != 0) & ~np.isin(values, CODES)]
    are_weak = levels.size and np.median(abs(levels) if np.iscomplexobj(levels) else levels) < 0.01
    if not (is_named or are_weak or reading.serving or reading.gains or reading.format == "survey"):
        answers = {"--serving strongest": "it is a survey"}
        raise question(doubt, answers | {"--gains positions": "it has positions"} if sources in (4, 6) else answers)
    gains, doubts = _gains(matrix, reading, paired=False), matrix.doubts + reading.unused("a survey", "direction")
    if shared := {name for name in set(matrix.rows) & set(matrix.columns) if not name.isdecimal()}:
        doubts += (f"{quoted(sorted(shared))} name both rows and columns: if this is a square matrix, one is lost",)
    size = f"as a survey of {counted(clients, 'client')} and {counted(sources, 'source')}"
    note = " ".join(filter(None, ["read", matrix.origin, f"{size}, with {gains.notes[0]}, {layout}"]))
    notes = (note, *doubts, *gains.notes[1:])
    return replace(gains, labels=as_labels(matrix.rows), source_labels=as_labels(matrix.columns), notes=notes)


def _gains(matrix: Matrix, reading: Reading, paired: bool) -> Gains:
    """What a sparse matrix leaves out is no link, and not a level that went unheard."""
    check_links((shape := matrix.values.shape)[0], reading.needs_gains)
    direct = np.eye(shape[0], dtype=bool) if paired else np.zeros(shape, bool)
    gains = in_decibels(_dense(matrix.values), direct, reading, matrix.text)
    return gains if isinstance(matrix.values, np.ndarray) else replace(gains, has_blanks=False)


def _dense(values: Any) -> Any:
    """What a sparse matrix leaves out is blank, but a zero that it stores is a value."""
    if isinstance(values, np.ndarray):
        return values
    stored, dense = values.tocoo(), np.full(values.shape, np.nan, np.result_type(values.dtype, np.float64))
    dense[stored.row, stored.col] = stored.data
    return dense


def _matched(matrix: Matrix) -> Matrix:
    """Put the columns in the order of the rows, where their labels name the same links."""
    for key in (str, link_name):
        own, place = list(map(key, matrix.rows)), {key(name): k for k, name in enumerate(matrix.columns)}
        if own == list(map(key, matrix.columns)) or not (own and place):
            return matrix
        if sorted(own) == sorted(place):
            order = [place[name] for name in own]
            doubts = (*matrix.doubts, "matched the columns to the rows by their labels")
            columns = tuple(matrix.columns[k] for k in order)
            return replace(matrix, values=matrix.values[:, order], columns=columns, doubts=doubts)
    if place.keys().isdisjoint(own) or place.keys() ^ own == {"0", str(len(own))}:
        return matrix
    strays = quoted(label for label in matrix.rows + matrix.columns if link_name(label) in place.keys() ^ own)
    if any(place.get(name, k) != k for k, name in enumerate(own)):
        doubt = f"the rows and the columns share labels, but do not name the same links: see {strays}"
        raise question(doubt, {"--serving strongest": "they are clients and sources"})
    return replace(matrix, doubts=(*matrix.doubts, f"only the rows or only the columns have {strays}: paired by place"))


def _has_blank_triangle(values: Any) -> bool:
    if not isinstance(values, np.ndarray) or len(values) < 3 or not np.isnan(values[[0, -1], [-1, 0]]).any():
        return False
    blank, upper = np.isnan(values), ~np.tri(len(values), dtype=bool)
    return any(blank[empty].all() and not blank[empty.T].any() for empty in (upper, upper.T))


def _by_destination(matrix: Matrix, reading: Reading, is_survey: bool, by_source: bool = False) -> tuple[Matrix, str]:
    """Return the matrix with a row for each destination, and words for which way round the file has it."""
    why = " (--no-transpose if they are destinations)" if by_source else " (--transpose if they are sources)"
    if reading.transpose is not None:
        by_source, why = reading.transpose, ""
    elif (stated := row_side(matrix.rows, matrix.columns, matrix.corner, matrix.caption, is_survey)) is not None:
        by_source, why = stated == SOURCE, ", as the file says"
    side = "source" if by_source else "client" if is_survey else "destination"
    return matrix.turned() if by_source else matrix, f"a row for each {side}{why}"


def _positions(matrix: Matrix, reading: Reading) -> Gains:
    values = matrix.values
    if isinstance(values, np.ndarray) and np.iscomplexobj(values) and values.shape[1] == 2:
        values = np.ascontiguousarray(values, np.complex128).view(np.float64)
    if not isinstance(values, np.ndarray) or np.iscomplexobj(values) or values.shape[1] not in (4, 6):
        raise InputError("positions have the columns tx_x, tx_y, rx_x, rx_y, or those with z as well")
    sources, destinations = np.hsplit(values.astype(np.float64), 2)
    return replace(read_positions(Positions(sources, destinations), reading), labels=as_labels(matrix.rows))


def _between_devices(matrix: Matrix, binary: bool, reading: Reading) -> Found:
    """Read a matrix whose rows and columns are devices, among which `--links` names the messages."""
    check_links(max(matrix.values.shape))
    sides = zip((matrix.rows, matrix.columns), matrix.values.shape, strict=True)
    rows, columns = (labels or tuple(map(str, range(size))) for labels, size in sides)
    number, values = {name: i for i, name in enumerate(dict.fromkeys(rows + columns))}, _dense(matrix.values)
    j, i = np.nonzero(values == 1 if binary else ~np.isnan(values))
    ends = np.column_stack([np.array([number[name] for name in side])[k] for side, k in ((columns, i), (rows, j))])
    if binary:
        return read_pairs(Pairs("a matrix", len(number), ends, "directed", tuple(number)), reading)
    return read_measurements(tuple(number), ends, values[j, i], matrix.caption, reading)[0]
