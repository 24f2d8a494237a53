"""This turns levels into dB. It finds their unit, and the numbers among them that cannot be measurements."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains, Scale
from lcg_core.problem.propagation import Floats
from lcg_formats.document import Reading
from lcg_formats.names import vocabulary, words
from lcg_formats.questions import flag, question

Mask = NDArray[np.bool_]

LOSS_WORDS, RATIO_WORDS = vocabulary("loss losses pathloss pl attenuation"), vocabulary("snr sinr inr cnr")
RECEIVED_WORDS = vocabulary("dbm dbw mw rssi rss rsrp rscp signal received prx lev")
AMPLITUDE_WORDS = vocabulary("amplitude amplitudes amp magnitude magnitudes mag abs")
TAKEN_AS = {
    "linear": "linear power gains",
    "amplitude": "amplitudes",
    "db": "gains in dB",
    "unsigned": "levels in dBm without their sign",
    "loss": "losses in dB",
}
# These codes for "not heard" are well known, with either sign: the ends of the integer types, and rows of nines.
CODES = (99, 100, 127, 128, 200, 255, 999, 9999, 99999, 32767, 32768, 65535, 2147483647)
LEAST_DB, MOST_DB = 5, 250  # The largest of some positive levels in dB lies between these, and of linear ones seldom.
WEAK_DB = -40  # Values that are mostly below this are received levels or path gains.
RECEIVED_DBM = (-160, -6)  # Nothing is received outside these.
GAP_DB, CODE_GAP_DB = 20, 50  # An impossible number, and a code that could be measured, stand this far from the rest.
LEAST_LOSS_DB = 20  # No radio path loses less, so a 0 among such losses, or among their negatives, is a filler.
FILLER_RATIO = 3  # Zeros that are this many times as common as any other value are not there by rounding.


def in_decibels(values: NDArray[Any], direct: Mask, reading: Reading, caption: str) -> Gains:
    """Return power gains in dB, with notes of which the first says how they were taken.

    `values` has NaN where the file has nothing, `direct` marks any direct links, and `caption` may tell the unit.
    """
    if named := [code for code in reading.codes if isinstance(code, float)]:
        values = np.where(np.isin(values, np.array(named, np.result_type(values, np.float32))), np.nan, values)
    if np.iscomplexobj(values):
        return Gains(_converted(np.abs(values), "amplitude"), notes=("complex channel coefficients",), scale="path")
    values, said = values.astype(np.float64, copy=False), set(words(caption))
    values, strays = _without_codes(values, _stray_negative(values, direct, reading), reading)
    unit = _unit(values, direct, reading, said)
    decibels, scale = _converted(values, unit) + (30 if "dbw" in said else 0), _scale(unit, said)
    are_received = scale != "path" and (scale is not None or not direct.any())
    values, codes = _without_codes(values, _outliers(decibels, values, direct, unit, are_received), reading)
    unheard, notes = np.isnan(values), [TAKEN_AS[unit], *strays, *codes]
    if unit == "linear" and not reading.gains:
        notes[0] += " (--gains amplitude if they are not squared, --gains db if they are in dB)"
    zeros = (values == 0) & np.isfinite(decibels)
    if (zeros & ~direct).any() and _zeros_are_fillers(decibels[~unheard & ~zeros], zeros.sum(), reading):
        unheard |= zeros & ~direct
        notes.append(f"took the {(zeros & ~direct).sum():,} zeros for no link: if they are 0 dB, pass --zeros 0db")
    if direct.any() and zeros[direct].all() and decibels[~direct].max(initial=-np.inf) <= WEAK_DB:
        notes.append("took the zeros of the direct links for 0 dB: if they were not measured, pass --no-link 0")
    decibels[unheard] = -np.inf
    return Gains(decibels, notes=tuple(notes), scale=scale, has_blanks=bool(unheard.any()))


def _scale(unit: str, said: set[str]) -> Scale | None:
    """Say whether values include the transmit power, as received levels do and path gains do not, if that shows."""
    are_gains = said & {*LOSS_WORDS, "gain", "gains"}
    if unit == "unsigned" or (said & RECEIVED_WORDS and not are_gains and not said & RATIO_WORDS):
        return "rsrp" if "rsrp" in said else "received"
    return "path" if unit != "db" or are_gains else None


def _converted(values: Floats, unit: str) -> Floats:
    if unit in ("amplitude", "unsigned", "loss"):  # Some programs write losses as negative numbers.
        values = np.where(np.isinf(values), np.nan, np.abs(values) if unit == "amplitude" else -np.abs(values))
    if (values == np.inf).any():
        raise InputError("a gain is infinite: write a blank, NaN or -Inf where there is no link")
    if unit not in ("linear", "amplitude"):
        return np.fmax(values, -np.inf)  # This replaces each NaN.
    with np.errstate(divide="ignore"):
        return (20 if unit == "amplitude" else 10) * np.log10(np.fmax(values, 0, dtype=np.float64))


def _unit(values: Floats, direct: Mask, reading: Reading, said: set[str]) -> str:
    """A negative value shows dB. Positive ones are linear, unless a name or a flag says otherwise."""
    if reading.gains in ("amplitude", "loss", "dbm", "unsigned"):
        return reading.gains.removesuffix("m")
    known = np.isfinite(values)
    least, most = values.min(where=known, initial=0), values.max(where=known & ~np.isin(values, CODES), initial=0)
    if least < 0 and reading.gains == "linear":
        raise _which("linear gains cannot be negative", "db")
    if -LEAST_DB < least < 0 < most < LEAST_DB and not reading.gains:
        raise _which("these are small numbers of both signs", "amplitude", "db")
    if least < 0 or reading.gains:
        return "linear" if reading.gains == "linear" else "db"
    own, cross = values[known & direct], values[known & ~direct & (values != 0)]
    could_be_db = LEAST_DB <= most <= MOST_DB and not said & {"linear", "lin", "mw", "watt", "watts"}
    if could_be_db and (said & LOSS_WORDS or (said & RATIO_WORDS and not own.size)):
        return "loss" if said & LOSS_WORDS else "db"
    if could_be_db and _scale("db", said) in ("received", "rsrp"):
        raise _which("received levels are negative, and a percent is no level. These are positive", "unsigned", "db")
    if could_be_db and not own.size:
        raise _which("these positive numbers have no unit, and a percent is no level", *TAKEN_AS)
    typical = np.median(own) if own.size else 0
    if cross.size and LEAST_LOSS_DB <= typical < np.quantile(cross, 0.25) and (could_be_db or own.size > 3):
        raise _which("the direct links are the smallest, as among losses or distances", "loss", "linear")
    if could_be_db and ("db" in said or (values == -np.inf).any()):
        return "db"
    if said & AMPLITUDE_WORDS and not said & {"power", "squared", "square", "sq", "2"}:
        return "amplitude"
    if could_be_db and typical > 0 and reading.level is not None:
        if reading.level < 0 and cross.min(initial=np.inf) >= LEAST_LOSS_DB:
            raise _which("the threshold would keep every gain, as it does among losses", "loss", "linear")
        if 10 * np.log10(typical) < reading.level <= typical:
            raise _which("as linear gains, most direct links would be below the threshold", "linear", "db")
    return "linear"


def _which(doubt: str, *units: str) -> InputError:
    return question(doubt, {f"--gains {unit}": f"they are {TAKEN_AS[unit]}" for unit in units})


def _stray_negative(values: Floats, direct: Mask, reading: Reading) -> Mask:
    """Mark the one negative number among losses or linear gains. It would otherwise show them to be gains in dB."""
    negative, others = (values < 0) & (values > -np.inf), values[values > 0]
    if reading.gains in ("db", "dbm", "amplitude") or not (negative.any() and others.size) or np.ptp(values[negative]):
        return np.zeros_like(negative)
    own = values[direct & (values > 0)]
    are_strongest = own.size and (np.median(own) > np.median(others) or own.size == others.size)
    are_losses = len(np.unique(others)) > 2 and others.min() >= LEAST_LOSS_DB and not are_strongest
    return negative & bool(reading.gains or others.max() < 1 or are_losses)


def _outliers(decibels: Floats, values: Floats, direct: Mask, unit: str, are_received: bool) -> Mask:
    """Mark the codes and the impossible levels that lie far from all the others. Direct links may be that strong."""
    known, is_code = np.isfinite(decibels) & (values != 0), np.isin(np.abs(values), CODES)
    usual = decibels[known & ~is_code & (np.abs(decibels) <= MOST_DB)]
    if not usual.size:
        return known & is_code & (values > 0) & (values < 0).any()
    is_weak = np.median(usual) <= WEAK_DB
    low, high = RECEIVED_DBM[0] if are_received else -MOST_DB, RECEIVED_DBM[1] if is_weak else MOST_DB
    usual = possible if (possible := usual[(low <= usual) & (usual <= high)]).size else usual
    gaps = np.maximum(decibels - usual.max(), usual.min() - decibels)
    is_impossible = ((decibels < low) | (decibels > high)) & (unit not in ("linear", "amplitude"))
    is_open = ~direct | (is_code & is_weak) | (np.abs(decibels) > MOST_DB)
    return known & is_open & ((is_impossible & (gaps >= GAP_DB)) | (is_code & (gaps >= CODE_GAP_DB)))


def _without_codes(values: Floats, suspects: Mask, reading: Reading) -> tuple[Floats, list[str]]:
    """Blank the `suspects` if they are well-known codes, and say so. Refuse any other by name."""
    if "none" in str(reading.no_link).split(",") or not (found := np.unique(values[suspects])).size:
        return values, []
    is_filler = (found == -1) | ((found < -MOST_DB) & (suspects.sum() > 1))  # Alone, the latter is more likely a slip.
    if unknown := [f"{real:.15g}" for real in found[~np.isin(np.abs(found), CODES) & ~is_filler][:10]]:
        answers = {flag("no-link", reading.no_link, *unknown): "that stands for no link"}
        answers[flag("no-link", reading.no_link, "none")] = "every number was measured"
        raise question(f"{', '.join(unknown)} cannot be a measurement beside the other values", answers)
    named = ", ".join(f"{code:.15g}" for code in found[:10])
    note = f"took {named} for no link, in {suspects.sum():,} of the values: --no-link none takes it for a measurement"
    return np.where(suspects, np.nan, values), [note]


def _zeros_are_fillers(others: Floats, zeros: int, reading: Reading) -> bool:
    """Say whether the zeros among gains in dB stand for no link. Stop where that is open and changes the network."""
    if reading.zeros or not (others := others[np.isfinite(others)]).size:
        return reading.zeros == "no-link"
    if others.max() <= -LEAST_LOSS_DB or np.median(others) <= WEAK_DB:
        return True
    by_rounding = others.max() > 0 and zeros < FILLER_RATIO * np.unique(others, return_counts=True)[1].max()
    if by_rounding or (reading.level or 0) > 0:
        return False
    answers = {"--zeros no-link": "they are no link", "--zeros 0db": "they are 0 dB"}
    raise question(f"there are {zeros:,} zeros among the gains in dB", answers)
