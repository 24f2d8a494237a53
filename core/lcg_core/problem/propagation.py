"""This simulates a device-to-device network under the line-of-sight model of ITU-R P.1411."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SIDE_M = 1000.0
LINK_LENGTH_M = (2.0, 65.0)
WAVELENGTH_M = 299_792_458 / 2.4e9
ANTENNA_HEIGHT_M = 1.5
BREAKPOINT_M = 4 * ANTENNA_HEIGHT_M**2 / WAVELENGTH_M
SHADOWING_DB = 10.0
DIRECT_GAIN_DB = 2.5


def place_links(links: int, rng: Generator) -> tuple[Floats, Floats]:
    """Place sources and their destinations inside the square, in metres, each of shape (links, 2)."""
    sources = rng.uniform(0, SIDE_M, (links, 2))
    destinations = np.empty_like(sources)
    unplaced = np.arange(links)
    while unplaced.size:
        length = rng.uniform(*LINK_LENGTH_M, unplaced.size)
        angle = rng.uniform(0, 2 * np.pi, unplaced.size)
        destinations[unplaced] = sources[unplaced] + (length * [np.cos(angle), np.sin(angle)]).T
        unplaced = np.flatnonzero(((destinations < 0) | (destinations > SIDE_M)).any(axis=1))
    return sources, destinations


def path_loss_db(
    distance_m: Floats, source_m: Floats | float = ANTENNA_HEIGHT_M, destination_m: Floats | float = ANTENNA_HEIGHT_M
) -> Floats:
    """Return L = L_bp + 6 + s·log10(d / R_bp), where s is 20 up to the breakpoint R_bp and 40 past it.

    With the antennas' heights h_s and h_d, R_bp = 4·h_s·h_d / λ and L_bp = |20·log10(λ² / (8π·h_s·h_d))|.
    """
    heights = source_m * destination_m
    breakpoint_m = 4 * heights / WAVELENGTH_M
    at_breakpoint = abs(20 * np.log10(WAVELENGTH_M**2 / (8 * np.pi * heights)))
    slope = np.where(distance_m <= breakpoint_m, 20, 40)
    return at_breakpoint + 6 + slope * np.log10(distance_m / breakpoint_m)


def power_gains(sources: Floats, destinations: Floats, rng: Generator) -> Floats:
    """Draw linear gains by destination and source, with path loss, log-normal shadowing and Rayleigh fading."""
    distance = np.linalg.norm(destinations[:, None] - sources, axis=2)
    decibels = DIRECT_GAIN_DB * np.eye(len(sources)) - path_loss_db(distance)
    decibels += rng.normal(0, SHADOWING_DB, distance.shape)
    return 10 ** (decibels / 10) * rng.exponential(size=distance.shape)
