"""The link budget: the one place where a power, a width and a noise become the noise on the scale of some gains.

Received levels include the transmit power, so their noise is the receiver's. Path gains do not, so theirs is lower by
that power. RSRP is the level in one subcarrier, so its noise is that of one subcarrier.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import Cut, Gains
from lcg_core.problem.mcs import NR_BLOCKS, NR_SUBCARRIERS_PER_BLOCK, USUAL_BANDWIDTH_MHZ
from lcg_core.problem.terms import Terms

THERMAL_NOISE_DBM_PER_MHZ = -114
NOISE_FIGURE_DB = 7
# Where nothing else is given, positions have the paper's budget: 30 dBm over 10 MHz, through two antennas of −2.5 dB.
POSITIONS_POWER_DBM, POSITIONS_WIDTH_MHZ, POSITIONS_ANTENNA_LOSS_DB = 30.0, 10, 5


class Planned(NamedTuple):
    """This is what a plan states of its link budget."""

    noise_db: float | None
    power_dbm: float | None
    width_mhz: float | None


def usual_noise_dbm(width_mhz: float) -> float:
    return THERMAL_NOISE_DBM_PER_MHZ + 10 * math.log10(width_mhz) + NOISE_FIGURE_DB


def positions_noise_db(power_dbm: float | None = None, width_mhz: float | None = None) -> float:
    power = POSITIONS_POWER_DBM if power_dbm is None else power_dbm
    return usual_noise_dbm(width_mhz or POSITIONS_WIDTH_MHZ) + POSITIONS_ANTENNA_LOSS_DB - power


def with_budget(gains: Gains, options: Cut) -> Gains:
    """Give gains the noise and the power of some options. Those that the input states itself come first."""
    if gains.noise_from == "input" and gains.power_dbm is not None:
        return gains
    if options.gains not in (None, "positions") and gains.scale != "rsrp":
        gains = replace(gains, scale="received" if options.gains == "dbm" else "path")
    if changes_power := options.power_dbm not in (None, gains.power_dbm):
        gains = replace(gains, power_dbm=options.power_dbm)
    if gains.noise_from == "input":
        return gains
    if options.noise is not None:
        if changes_power and _are_path_gains(gains):
            raise InputError(
                "--noise is on the gains' own scale, so --power-dbm would change nothing: give the receivers' noise "
                "as --noise-dbm, or leave the power out",
                "noise",
            )
        power = options.power_dbm if gains.scale == "path" else gains.power_dbm
        return replace(gains, noise_db=options.noise, noise_dbm=None, noise_from="option", power_dbm=power)
    if options.noise_dbm is not None:
        gains = replace(gains, noise_dbm=options.noise_dbm, noise_from="option")
    return _at_width(gains, None)


def under_terms(gains: Gains, terms: Terms) -> Gains:
    """Return the gains with the noise that they have at a plan's width."""
    if gains.scale == "rsrp" and gains.noise_dbm is not None and terms.mcs != "5g-nr":
        raise InputError(
            "RSRP is the level in one subcarrier, and the noise is that of the whole width: pass --mcs 5g-nr, or give "
            "the noise of one subcarrier as --noise",
            "mcs",
        )
    if gains.noise_from == "default" and gains.positions is not None and gains.power_dbm is None:
        gains = replace(gains, power_dbm=POSITIONS_POWER_DBM)
    return _at_width(gains, terms.width_mhz)


def as_planned(gains: Gains, plan: Planned, terms: Terms) -> Gains:
    """Where gains were given no noise, keep the receivers of an earlier plan, at today's power and width."""
    then, now, planned_power = plan.width_mhz, terms.width_mhz, plan.power_dbm
    if gains.noise_from != "default" or plan.noise_db is None:
        if gains.power_dbm is None and gains.scale != "path":
            gains = replace(gains, power_dbm=planned_power)
        return under_terms(gains, terms)
    power, noise = planned_power if gains.power_dbm is None else gains.power_dbm, plan.noise_db
    if gains.positions is not None and math.isclose(noise, positions_noise_db(planned_power, then)):
        return under_terms(replace(gains, power_dbm=power), terms)
    if power is not None and power != planned_power and _are_path_gains(gains):
        if planned_power is None:
            raise InputError("the plan states no power, so beside --power-dbm it needs --noise-dbm", "noise_dbm")
        noise += planned_power - power
    if then and now and gains.scale != "rsrp":
        noise += 10 * math.log10(now / then)
    return replace(gains, noise_db=noise, noise_from="option", power_dbm=power)


def check_budget(gains: Gains, terms: Terms) -> None:
    """Refuse to plan without a noise where the gains cannot be SNRs already, or with an option that would be idle."""
    is_assumed = gains.noise_from == "default"
    if isinstance(terms.mcs, list) and terms.bandwidth_mhz and not (is_assumed and gains.positions):
        raise InputError("a table of your own has its rates in Mbit/s, so leave out --bandwidth-mhz", "bandwidth_mhz")
    if not is_assumed or gains.positions is not None:
        return
    width = terms.width_mhz or USUAL_BANDWIDTH_MHZ
    advice = f"pass --noise-dbm, which is usually {usual_noise_dbm(width):.0f} at {width:g} MHz"
    if gains.scale in ("received", "rsrp"):
        raise InputError(f"these are received levels, and no noise is given: {advice}", "noise_dbm")
    if gains.power_dbm is not None:
        raise InputError(f"a power bears on the rates only beside a noise: {advice}", "noise_dbm")
    if np.median(gains.direct_db()) < 0:
        raise InputError(
            f"no noise is given, and most direct links are under 0 dB: {advice}, or give the noise on the gains' scale "
            "(--noise, or 'noise_db'), which is 0 if they are SNRs",
            "noise_db",
        )


def _at_width(gains: Gains, width_mhz: float | None) -> Gains:
    if gains.noise_from == "default" and gains.positions is not None:
        return replace(gains, noise_db=positions_noise_db(gains.power_dbm, width_mhz))
    if gains.noise_dbm is None:
        return gains
    if gains.scale == "rsrp":
        blocks = NR_BLOCKS.get(int(width_mhz or 0), NR_BLOCKS[USUAL_BANDWIDTH_MHZ])
        return replace(gains, noise_db=gains.noise_dbm - 10 * math.log10(blocks * NR_SUBCARRIERS_PER_BLOCK))
    if gains.power_dbm is None and gains.scale == "path":
        raise InputError("beside path gains, a noise in dBm needs the transmit power: pass --power-dbm", "power_dbm")
    if gains.power_dbm and _are_path_gains(gains):
        return replace(gains, noise_db=gains.noise_dbm - gains.power_dbm)
    return replace(gains, noise_db=gains.noise_dbm)


def _are_path_gains(gains: Gains) -> bool:
    """Say whether the transmit power moves every SNR. Stop where the input does not show that."""
    if gains.scale is None:
        raise InputError(
            "the numbers could be received levels, which include the transmit power (--gains dbm), "
            "or path gains, which do not (--gains db): say which",
            "gains",
        )
    return gains.scale == "path"
