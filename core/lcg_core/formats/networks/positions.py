"""This turns the positions of transmitters and receivers into gains."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import PositionUnit, Reading
from lcg_core.formats.names import DESTINATION, METRES, SOURCE, Coordinate
from lcg_core.problem.gains import NEAREST_M, Gains, check_links, gains_between
from lcg_core.problem.propagation import ANTENNA_HEIGHT_M, Floats

EARTH_RADIUS_M = 6_371_009.0  # This is the mean radius. Taking the Earth for a sphere errs by under 0.1 dB.
UNIT_WORDS = {"m": "metres", "km": "kilometres", "degrees": "degrees"}


@dataclass(frozen=True)
class Positions:
    """`sources` and `destinations` have a row for each link: two coordinates in `unit`, and perhaps a height in metres.

    Degrees have the latitude first. `unit` is None if the file does not state it. `converted` is true if
    the file has another unit of length, which was turned into metres.
    """

    sources: Floats
    destinations: Floats
    unit: PositionUnit | None = None
    labels: tuple[str, ...] | None = None
    doubts: tuple[str, ...] = ()
    converted: bool = False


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
        raise InputError(
            "in metres, most links would be under 1 m long: give the positions' unit with --unit km, degrees or m",
            "unit",
        )
    if not points[..., 2:].any():  # A height of 0 throughout is how programs write a flat layout.
        points = points[..., :2]
    elif (points[..., 2] <= 0).any():
        raise InputError(
            "the third coordinate is an antenna's height over the ground in metres, so it must be positive"
        )
    heights = "antennas at their stated heights" if points.shape[2] == 3 else f"antennas {ANTENNA_HEIGHT_M} m high"
    stated = "the unit of their names" if positions.converted else UNIT_WORDS[unit or "m"]
    note = f"read as the positions of {len(sources)} links, in {stated}, with {heights}"
    decibels = gains_between(points[0], points[1])
    return Gains(
        decibels,
        labels=positions.labels,
        notes=(note, *positions.doubts),
        positions=(points[0], points[1]),
        scale="path",
    )


def from_coordinates(columns: Mapping[Coordinate, Floats], reading: Reading) -> Positions | None:
    """Gather named coordinates into positions. Return None unless both ends of a link have two on the ground."""
    named = {(name.role, name.axis): values * (name.metres or 1) for name, values in columns.items()}
    for axes in (("x", "y"), ("latitude", "longitude")):
        if all((role, axis) in named for role in (SOURCE, DESTINATION) for axis in axes):
            break
    else:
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
    return Positions(ends[0], ends[1], unit, converted=max(filter(None, units), default=1) != 1)


def _on_a_plane(latitudes: Floats, longitudes: Floats) -> Floats:
    """Project degrees onto the plane that touches the Earth at the first point, as metres to the east and the north."""
    if np.abs(latitudes).max() > 90 or np.abs(longitudes).max() > 360:
        raise InputError("a latitude lies between −90 and 90 degrees, and comes before its longitude")
    north, east = np.radians(latitudes), np.radians(longitudes - longitudes.flat[0])
    origin = north.flat[0]
    upward = np.cos(origin) * np.sin(north) - np.sin(origin) * np.cos(north) * np.cos(east)
    return EARTH_RADIUS_M * np.stack([np.cos(north) * np.sin(east), upward], axis=-1)
