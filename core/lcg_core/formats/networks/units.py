"""This finds the unit of some gains, and turns them into dB."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.formats.document import Reading
from lcg_core.formats.names import vocabulary, words
from lcg_core.formats.networks.codes import CODES, MOST_DB, WEAK_DB, Mask, outliers, stray_negative, without_codes
from lcg_core.problem.gains import Scale
from lcg_core.problem.propagation import Floats

DB_WORDS = vocabulary("db dbm dbw")
LINEAR_WORDS = vocabulary("linear lin mw watt watts")
LOSS_WORDS = vocabulary("loss losses pathloss pl attenuation")
GAIN_WORDS = vocabulary("snr sinr inr rssi dbm")
RECEIVED_WORDS, PATH_WORDS = vocabulary("dbm mw rssi rss rsrp rscp"), LOSS_WORDS | vocabulary("gain gains")
AMPLITUDE_WORDS = vocabulary("amplitude amplitudes amp magnitude magnitudes mag abs")
POWER_WORDS = vocabulary("power squared square sq 2")

# The largest of some positive levels in dB lies in this range. Linear gains mostly lie far below it or far above.
USUAL_DB = (5.0, MOST_DB)
LEAST_LOSS_DB = 20.0  # No radio path loses less, so a 0 among such losses, or among their negatives, is a filler.
LEAST_TELLING_LINKS = 4  # Among fewer links, the direct ones may be the weakest by chance.
FILLER_RATIO = 3  # Zeros that are this many times as common as any other value are not there by rounding.
TAKEN_AS = {"linear": "linear power gains", "amplitude": "amplitudes", "db": "gains in dB", "loss": "losses in dB"}


def in_decibels(
    values: NDArray[Any], direct: Mask, reading: Reading, caption: str
) -> tuple[Floats, Scale | None, list[str]]:
    """Return power gains in dB with −inf for no link, whether they are received levels, and notes of which
    the first says how they were taken.

    `values` has NaN where the file has nothing. `direct` marks the direct links among them, if they are known.
    `caption` is what the file calls the values, in a title or a name.
    """
    if named := [code for code in reading.codes if isinstance(code, float)]:
        values = np.where(np.isin(values, np.array(named, np.result_type(values, np.float32))), np.nan, values)
    if np.iscomplexobj(values):
        return _converted(np.abs(values), "amplitude"), "path", ["complex channel coefficients"]
    values = values.astype(np.float64, copy=False)
    values, strays = without_codes(values, stray_negative(values, direct, reading), reading)
    unit, doubts = _unit(values, direct, reading, said := set(words(caption)))
    assumed = unit == "linear" and not (reading.gains or doubts)
    decibels = _converted(values, unit)
    if (suspects := outliers(decibels, values, direct)).any():
        values, codes = without_codes(values, suspects, reading)
        decibels, strays = _converted(values, unit), strays + codes
    notes = [TAKEN_AS[unit] + " (--gains amplitude if they are not squared)" * assumed, *doubts, *strays]
    if (zeros := (decibels == 0) & (values == 0) & ~direct).any() and _zeros_are_fillers(decibels, zeros, reading):
        decibels[zeros] = -np.inf
        notes.append(f"took the {zeros.sum():,} zeros for no link: if they are 0 dB, pass --zeros 0db")
    cross = decibels[np.isfinite(decibels) & ~direct] if direct.any() and not values[direct].any() else np.empty(0)
    if unit == "db" and cross.size and np.median(cross) <= WEAK_DB:
        notes.append("took the zeros of the direct links for 0 dB: if they were not measured, pass --no-link 0")
    return decibels, _scale(unit, said), notes


def _scale(unit: str, said: set[str]) -> Scale | None:
    """Say whether values include the transmit power, as received levels do and path gains do not, if that shows."""
    if said & RECEIVED_WORDS and not said & PATH_WORDS:
        return "rsrp" if "rsrp" in said else "received"
    return "path" if unit != "db" or said & PATH_WORDS else None


def _converted(values: Floats, unit: str) -> Floats:
    if unit == "amplitude":
        values = np.where(values == -np.inf, np.nan, np.abs(values))
    elif unit == "loss":  # Some programs write losses as negative numbers.
        signs = np.sign(np.unique(values[np.isfinite(values)]))
        values = np.where(np.isinf(values), np.nan, values if signs.sum() < 0 else -values)
    values = np.fmax(values, -np.inf if unit in ("db", "loss") else 0, dtype=np.float64)  # This replaces each NaN.
    if values.max(initial=0) == np.inf:
        raise InputError("a gain is infinite: write a blank, NaN or -Inf where there is no link")
    with np.errstate(divide="ignore"):
        return values if unit in ("db", "loss") else (20 if unit == "amplitude" else 10) * np.log10(values)


def _unit(values: Floats, direct: Mask, reading: Reading, said: set[str]) -> tuple[str, list[str]]:
    """Return the unit, and any doubts. A negative value shows dB. Positive ones are linear, unless something shows."""
    if reading.gains in ("amplitude", "loss", "dbm"):
        return reading.gains.removesuffix("m"), []
    if ((values < 0) & (values > -np.inf)).any():
        if reading.gains == "linear":
            raise InputError("linear gains cannot be negative: if they are in dB, pass --gains db", "gains")
        if not reading.gains:
            _check_decibels(values)
        return "db", []
    if reading.gains == "linear":
        return "linear", []
    known = np.isfinite(values)
    own, cross = values[known & direct], values[known & ~direct & (values != 0)]
    largest = values.max(where=known & ~np.isin(values, CODES[1:]), initial=0) or values.max(where=known, initial=0)
    could_be_db = USUAL_DB[0] <= largest <= USUAL_DB[1] and not said & LINEAR_WORDS
    if not own.size and could_be_db and reading.gains is None and reading.expects_gains:
        return _unit_by_name(said), []
    if own.size and cross.size and _are_losses(own, cross, reading, bool(said & LOSS_WORDS), could_be_db):
        return "loss", []
    if reading.gains or (could_be_db and (said & DB_WORDS or (values == -np.inf).any())):
        return "db", []
    if said & AMPLITUDE_WORDS and not said & POWER_WORDS:
        return "amplitude", ["the file calls them amplitudes: if they are powers, pass --gains linear"]
    if not could_be_db or not own.size or (typical := np.median(own)) <= 0:
        return "linear", []
    if reading.level is not None and 10 * np.log10(typical) < reading.level <= typical:
        raise InputError(
            "as linear power gains (--gains linear) most direct links would be below the threshold, "
            "and as gains in dB (--gains db) they would not: say which these are",
            "gains",
        )
    return "linear", ["if these are not powers, pass --gains db or --gains amplitude"]


def _check_decibels(values: Floats) -> None:
    """Stop where some values are negative, and yet the values do not look like dB."""
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if 0 < most < USUAL_DB[0] and least > -USUAL_DB[0]:
        raise InputError(
            "these small numbers of both signs could be channel coefficients (--gains amplitude) "
            "or gains in dB (--gains db)",
            "gains",
        )


def _unit_by_name(said: set[str]) -> str:
    """Without direct links to compare them with, only a name tells positive gains in dB from losses."""
    if said & (LOSS_WORDS | GAIN_WORDS):
        return "loss" if said & LOSS_WORDS else "db"
    raise InputError(
        "these positive numbers could be losses in dB (--gains loss), gains in dB (--gains db) "
        "or linear gains (--gains linear)",
        "gains",
    )


def _are_losses(own: Floats, cross: Floats, reading: Reading, called_so: bool, could_be_db: bool) -> bool:
    """Say whether the file calls positive values losses, and they look it. Stop where they only look it.

    Among losses the direct links are the smallest, and a threshold that was meant for gains keeps everything.
    """
    typical = np.median(own)
    if typical < LEAST_LOSS_DB:
        return False
    are_smallest = typical < np.quantile(cross, 0.25)
    keeps_all = reading.level is not None and reading.level < 0 and cross.min() >= LEAST_LOSS_DB
    if called_so and could_be_db:
        return True
    if are_smallest and not (could_be_db or reading.gains) and (called_so or own.size >= LEAST_TELLING_LINKS):
        raise InputError(
            "the direct links are the smallest, as among losses or distances, which LCG takes as --gains loss (in dB) "
            "or as positions. If these are power gains, pass --gains linear",
            "gains",
        )
    if could_be_db and (are_smallest and keeps_all if reading.gains else are_smallest or keeps_all):
        otherwise = "check --noise" if reading.gains else "pass --gains linear or --gains db"
        raise InputError(
            f"these look like path loss in positive dB. If they are, pass --gains loss. If they are gains, {otherwise}",
            "gains",
        )
    return False


def _zeros_are_fillers(decibels: Floats, zeros: Mask, reading: Reading) -> bool:
    """Say whether the zeros among gains in dB stand for no link. Stop where that is open and changes the network."""
    if reading.zeros:
        return reading.zeros == "no-link"
    others = decibels[np.isfinite(decibels) & (decibels != 0)]
    if not others.size:
        return False
    if others.max() <= -LEAST_LOSS_DB:
        return True
    commonest = np.unique(others, return_counts=True)[1].max()
    by_rounding = others.max() > 0 and zeros.sum() < FILLER_RATIO * commonest
    cut_anyway = reading.level is not None and reading.level > 0
    if by_rounding or cut_anyway or (reading.density is not None and (decibels > 0).mean() >= reading.density):
        return False
    raise InputError(
        f"the {zeros.sum():,} zeros among the gains in dB could be no link (--zeros no-link) or 0 dB (--zeros 0db)",
        "zeros",
    )
