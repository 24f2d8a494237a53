"""This finds the numbers that instruments and data sets write where nothing was heard."""

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.problem.propagation import Floats

Mask = NDArray[np.bool_]

# These are well known, with either sign: the ends of the integer types, and rows of nines.
CODES = (1, 99, 100, 127, 128, 200, 255, 999, 9999, 99999, 32767, 32768, 65535)
MOST_DB = 250.0  # No level, loss or ratio that was measured is larger.
WEAK_DB = -40.0  # Values that are mostly below this are received levels or path gains, which stay below 0 dB.
GAP_DB, WIDE_GAP_DB = 20.0, 50.0  # A code stands this far from the measurements.
SAMPLE = 2000  # So many values of a large matrix tell whether it needs a closer look.
FEW = 3  # A file has at most this many codes, and it takes this many measurements to show their range.


def without_codes(values: Floats, suspects: Mask, reading: Reading) -> tuple[Floats, list[str]]:
    """Blank the `suspects` if they are well-known codes, and say so. Refuse any other by name."""
    if reading.no_link == "none" or not (found := np.unique(values[suspects])).size:
        return values, []
    is_filler = (found < -MOST_DB) & (suspects.sum() > 1)  # Alone, such a number is more likely a slip.
    if (unknown := found[~np.isin(np.abs(found), CODES) & ~is_filler]).size:
        raise InputError(
            f"{unknown[0]:g} cannot be a measurement beside the other values. Correct it, or if it stands for no link, "
            f"pass --no-link={unknown[0]:g}. With --no-link none, every number is taken as it stands",
            "no_link",
        )
    named = " and ".join(f"{code:g}" for code in found[:FEW])
    note = f"took {named} for no link, in {suspects.sum():,} of the values: --no-link none takes it for a measurement"
    return np.where(suspects, np.nan, values), [note]


def stray_negative(values: Floats, direct: Mask, reading: Reading) -> Mask:
    """Mark the one negative number among losses or linear gains. It would otherwise show them to be gains in dB."""
    if reading.gains in ("db", "dbm") or len({v for v in _sample(values)[:100].tolist() if -np.inf < v < 0}) > 1:
        return np.zeros(values.shape, bool)
    negative = (values < 0) & (values > -np.inf)
    if not negative.any() or np.ptp(values[negative]) or not (others := values[values > 0]).size:
        return np.zeros_like(negative)
    own = values[direct & (values > 0)]
    are_powers = others.max() < 1 and reading.gains != "amplitude"
    are_strongest = own.size and (np.median(own) > np.median(others) or own.size == others.size)
    are_losses = len(np.unique(others)) >= FEW and others.min() >= GAP_DB and not are_strongest
    return negative & bool(reading.gains in ("linear", "loss") or are_powers or are_losses)


def outliers(decibels: Floats, values: Floats, direct: Mask) -> Mask:
    """Mark the gains that lie far above or below all the others. `values` are the same as the file has them."""
    suspects = np.zeros(decibels.shape, bool)
    if not _may_have_outliers(decibels, values, direct):
        return suspects
    gaps = np.diff(levels := np.unique(decibels[np.isfinite(decibels) & (values != 0)]))

    def is_code(level: float) -> bool:
        return abs(values.flat[np.argmax(decibels == level)]) in CODES[1:]

    for k in np.flatnonzero((gaps >= GAP_DB) & (levels[1:] >= -1)) + 1:
        lower, upper, is_known = levels[:k], levels[k:], is_code(levels[k])
        is_absurd = is_known or upper[0] > MOST_DB
        is_apart = np.median(lower) <= WEAK_DB or (is_absurd and gaps[k - 1] >= WIDE_GAP_DB)
        if direct.any():  # Direct links may stand far above the rest, unless a code fills the whole diagonal.
            is_apart &= (decibels[direct] >= upper[0]).mean() < 0.5 or (is_known and k >= FEW and len(upper) == 1)
        else:
            is_apart &= (is_known or k >= FEW) and (len(upper) <= FEW or gaps[k - 1] >= GAP_DB + WIDE_GAP_DB)
        if is_apart:
            suspects = (decibels >= upper[0]) & (values != 0)
            break
    if len(gaps) and gaps[0] >= (GAP_DB if is_code(levels[0]) else MOST_DB) and levels[0] < -100:
        lowest = decibels == levels[0]  # A lone −128 may be a measurement.
        suspects |= lowest & bool(levels[0] < -MOST_DB or (len(gaps) >= FEW and lowest.sum() > 1))
    return suspects


def _may_have_outliers(decibels: Floats, values: Floats, direct: Mask) -> bool:
    """Spare most large matrices the sorting. A gap among all the values is a gap in any sample of them too."""
    if (lowest := decibels.min(initial=np.inf)) == -np.inf:
        lowest = decibels.min(where=decibels > -np.inf, initial=np.inf)
    some = [_sample(decibels)[_sample(values) != 0], decibels[direct][values[direct] != 0]]
    levels = np.concatenate([*some, [lowest, decibels.max(initial=-np.inf)]])
    levels = np.sort(levels[np.isfinite(levels)])
    return bool(lowest < -MOST_DB or -lowest in CODES or ((np.diff(levels) >= GAP_DB) & (levels[1:] >= -1)).any())


def _sample(values: Floats) -> Floats:
    return values.flat[:: values.size // SAMPLE + 1]
