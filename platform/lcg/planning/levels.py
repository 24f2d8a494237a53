"""Refuse gains that cannot be meant as they stand. A plan on them would be correct, and of no use."""

import numpy as np

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.gains import Gains
from lcg_core.verifiers.plan import check_snr

MOST_LINKS = 4_000  # Past this, a single step of the search can take a large part of a second.
DEAD_SNR_DB = -50  # A direct link that is so far under the noise carries 0.00001 bits, and is a mistake.
WEAK_SNR_DB = 0  # If most direct links are under this, the noise was probably left out.


def check_levels(gains: Gains) -> None:
    """Raise an InputError for too many links, for losses in place of gains, and for a dead direct link."""
    if (links := len(gains.decibels)) > MOST_LINKS:
        raise TooLargeError(f"a plan is limited to {MOST_LINKS:,} links, not {links:,}", "gains_db")
    if _look_like_losses(gains):
        raise InputError(
            "these look like losses, as all are positive and the direct links have the lower ones: negate them, or "
            "for a file pass --gains loss. If they are gains, lower them and the noise alike, until one is negative",
            "gains_db",
        )
    check_snr(gains)
    snr = gains.decibels.diagonal() - gains.noise_db
    if snr[link := int(snr.argmin())] < DEAD_SNR_DB:
        raise InputError(
            f"link {link} is dead: its own gain is {-snr[link]:.4g} dB under the noise of {gains.noise_db:g} dB. "
            "Give the noise on the gains' scale (--noise, or 'noise_db'), or take the link out",
            "gains_db",
        )


def doubts(gains: Gains) -> list[str]:
    """Return warnings about gains that may well be meant as they stand."""
    found, snr = [], gains.decibels.diagonal() - gains.noise_db
    if 2 * np.count_nonzero(snr < WEAK_SNR_DB) > len(snr):
        found.append(f"most direct links are under the noise of {gains.noise_db:g} dB: check --noise")
    if gains.shared_sources is not None:
        found.append("some links share a transmitter, and a plan limits the power of each link, not their sum")
    return found


def _look_like_losses(gains: Gains) -> bool:
    """Two links may well jam each other, so a pair counts only if its noise is on the scale of real gains."""
    decibels, direct = gains.decibels, gains.decibels.diagonal()
    if direct.min() <= 0 or (len(direct) <= 2 and gains.noise_db >= 0):
        return False
    above = np.count_nonzero(decibels > direct[:, None])
    if not above or (linked := np.isfinite(decibels)).sum() - len(direct) >= 2 * above:
        return False
    return bool(decibels[linked].min() > 0)
