"""This finds the positions of transmitters and receivers among named coordinates, and turns them into gains."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import NEAREST_M, Gains, check_links, gains_between
from lcg_core.problem.propagation import ANTENNA_HEIGHT_M, Floats
from lcg_formats.document import PositionUnit, Reading
from lcg_formats.guards import MOST_STACKED
from lcg_formats.names import DESTINATION, METRES, SOURCE, Coordinate, coordinate, end_in, roles_in, unit_of, words
from lcg_formats.questions import question

EARTH_RADIUS_M = 6_371_009.0  # This is the mean radius. Taking the Earth for a sphere errs by under 0.1 dB.
UNIT_WORDS = {"m": "metres", "km": "kilometres", "degrees": "degrees"}


@dataclass(frozen=True)
class Positions:
    """Each end has a row for each link: two coordinates in `unit`, and perhaps a height in metres."""

    sources: Floats
    destinations: Floats
    unit: PositionUnit | None = None  # It is None if the file does not state it. Degrees have the latitude first.


def read_positions(positions: Positions, reading: Reading) -> Gains:
    sources, destinations = positions.sources, positions.destinations
    if sources.shape != destinations.shape or sources.shape[1:] not in ((2,), (3,)) or not len(sources):
        raise InputError("positions have two or three coordinates, with a destination for each source")
    check_links(len(sources), reading.needs_gains)
    if not np.isfinite(points := np.array([sources, destinations], np.float64)).all() or np.abs(points).max() > 1e12:
        raise InputError("positions are finite coordinates, and one is missing or out of range")
    unit = positions.unit or reading.unit
    if unit == "degrees":
        points[..., :2] = _on_a_plane(points[..., 0], points[..., 1])
    elif unit == "km":
        points[..., :2] *= METRES["km"]
    elif unit is None and np.median(np.linalg.norm(points[0, :, :2] - points[1, :, :2], axis=1)) < NEAREST_M:
        answers = {f"--unit {unit}": f"they are in {word}" for unit, word in UNIT_WORDS.items()}
        raise question("in metres, most links would be under 1 m long", answers)
    if not points[..., 2:].any():  # A height of 0 throughout is how programs write a flat layout.
        points = points[..., :2]
    elif (points[..., 2] <= 0).any():
        raise InputError("the third coordinate is an antenna's height in metres, so it must be positive")
    heights = "antennas at their stated heights" if points.shape[2] == 3 else f"antennas {ANTENNA_HEIGHT_M} m high"
    note = f"read as the positions of {len(sources)} links, taken in {UNIT_WORDS[unit or 'm']}, with {heights}"
    decibels = gains_between(points[0], points[1])
    return Gains(decibels, notes=(note,), positions=(points[0], points[1]), scale="path")


def from_coordinates(columns: Mapping[Coordinate, Floats], reading: Reading) -> Positions | None:
    """Gather named coordinates into positions. Return None unless both ends of a link have two on the ground."""
    named = {(name.end, name.axis): values * (name.metres or 1) for name, values in columns.items()}
    planes = (("x", "y"), ("latitude", "longitude"))
    if not (axes := next((own for own in planes if named.keys() >= set(product((SOURCE, DESTINATION), own))), None)):
        return None
    units = {name.metres for name in columns if name.axis in axes}
    if None in units and units - {None, 1}:
        raise InputError("only some of the coordinates name their unit: name it for each")
    unit: PositionUnit | None = "degrees" if "latitude" in axes else "m" if units != {None} else None
    if unit is None and reading.unit == "degrees":
        axes = ("y", "x")
    ends = [np.column_stack([named[role, axis] for axis in axes]) for role in (SOURCE, DESTINATION)]
    if (SOURCE, "z") in named or (DESTINATION, "z") in named:
        usual = np.full(len(ends[0]), ANTENNA_HEIGHT_M)
        ends = [np.column_stack([ends[role], named.get((role, "z"), usual)]) for role in (SOURCE, DESTINATION)]
    return Positions(ends[0], ends[1], unit)


def _on_a_plane(latitudes: Floats, longitudes: Floats) -> Floats:
    """Project degrees onto the plane that touches the Earth at the first point, as metres to the east and the north."""
    if np.abs(latitudes).max() > 90 or np.abs(longitudes).max() > 360:
        raise InputError("a latitude lies between −90 and 90 degrees, and comes before its longitude")
    north, east = np.radians(latitudes), np.radians(longitudes - longitudes.flat[0])
    origin = north.flat[0]
    upward = np.cos(origin) * np.sin(north) - np.sin(origin) * np.cos(north) * np.cos(east)
    return EARTH_RADIUS_M * np.stack([np.cos(north) * np.sin(east), upward], axis=-1)


def find_positions(variables: Mapping[str, Any], reading: Reading) -> list[Positions]:
    """Return each layout that the arrays hold. A single number stands for every link, as one height may."""
    found, axes = [], ("latitude", "longitude", "z") if reading.unit == "degrees" else ("x", "y", "z")
    for path, array in variables.items():
        if not isinstance(array, np.ndarray) or array.dtype.kind not in "iufc" or not array.size:
            continue
        name, end = coordinate(path) or coordinate(path.partition(".")[2]), end_in(words(path))
        is_vector, is_complex = array.size == max(array.shape, default=1), np.iscomplexobj(array)
        has_points = is_vector if is_complex else array.ndim in (2, 3) and 1 < min(array.shape[-2:]) <= 3
        if name and name.end is not None and is_vector and not is_complex:
            found.append((name, array.reshape(1, -1)))
        elif end is not None and has_points and not roles_in(path) & {"level", "snr", "channel", "noise", "other"}:
            points, metres = _points(array, reading), METRES.get(unit_of(path) or "")
            found += [(Coordinate(end, axes[k], metres), points[..., k]) for k in range(points.shape[2])]
    shapes = {values.shape for _, values in found}
    if len(shapes - {(1, 1)}) > 1 or len({name[:2] for name, _ in found}) < len(found):
        raise InputError("the arrays of positions differ in shape, or give a coordinate twice")
    stacks = {name: np.broadcast_to(values * 1.0, max(shapes)) for name, values in found}
    layouts = ({name: stack[k] for name, stack in stacks.items()} for k in range(max(shapes, default=(0,))[0]))
    return [positions for layout in layouts if (positions := from_coordinates(layout, reading))]


def _points(array: Any, reading: Reading) -> Any:
    """Return a stack of layouts, each with a row for each device."""
    if np.iscomplexobj(array):
        return np.column_stack([array.real.ravel(), array.imag.ravel()])[None]
    if array.ndim == 3 and array.shape[1] <= 3 and not reading.stack:
        answers = {f"--stack {axis}": f"its {axis} axis counts the networks" for axis in ("first", "last")}
        raise question("the stack of positions has two readings", answers)
    stack = array[None] if array.ndim == 2 else np.moveaxis(array, 2, 0) if reading.stack == "last" else array
    in_rows, in_columns = stack.shape[2] <= 3, stack.shape[1] <= 3
    if not (in_rows or in_columns) or len(stack) > MOST_STACKED:
        raise InputError(f"a position has two or three coordinates, and a stack up to {MOST_STACKED:,} networks")
    if in_rows and in_columns and reading.transpose is None:
        answers = {"--no-transpose": "each device has a row", "--transpose": "each has a column"}
        raise question("these few positions have two readings", answers)
    return stack.swapaxes(1, 2) if in_columns and (not in_rows or reading.transpose) else stack
