"""Refuse gains that cannot be meant as they stand. A plan on them would be correct, and of no use."""

import numpy as np

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.budget import check_budget
from lcg_core.problem.gains import MOST_PLANNED_LINKS, Gains
from lcg_core.problem.network import Ints
from lcg_core.problem.terms import Terms
from lcg_core.text.wording import counted, listed
from lcg_core.verifiers.plan import check_snr, unreached
from lcg_planning.search.pricing.levels import MOST_SOURCES

WEAK_SNR_DB = 0  # If most direct links are under this, the noise may be mistyped.


def check_levels(gains: Gains, terms: Terms) -> None:
    """Raise an InputError for too many links or sources, and for losses in place of gains."""
    clients, sources = gains.decibels.shape
    if (size := max(clients, sources)) > MOST_PLANNED_LINKS:
        raise TooLargeError(f"a plan is limited to {MOST_PLANNED_LINKS:,} links and sources, not {size:,}", "gains_db")
    if sources > MOST_SOURCES and (terms.mcs or gains.serving == "any" or terms.fixed_channels(gains) is None):
        raise TooLargeError(
            f"with an MCS table, or a choice of sources or channels, a plan is limited to {MOST_SOURCES} sources, "
            f"not {sources:,}",
            "gains_db",
        )
    if _look_like_losses(gains):
        raise InputError(
            "these look like losses, as all are positive and the direct links have the lower ones: negate them, or "
            "for a file pass --gains loss. If they are gains, lower them and the noise alike, until one is negative",
            "gains_db",
        )
    if terms.unheard_db is not None and terms.unheard_db > (loudest := gains.decibels.max()):
        raise InputError(
            f"'unheard_db' is {terms.unheard_db:g}, which is above the loudest gain that was heard, {loudest:.4g}",
            "unheard_db",
        )
    check_budget(gains, terms)
    check_snr(gains, terms)


def clients_to_serve(gains: Gains, terms: Terms) -> tuple[Ints, Ints]:
    """Return the clients that a plan serves, and those that it leaves out. It neither serves nor lists an idle one."""
    traffic = terms.demands(gains)
    asking = np.ones(len(gains.decibels), bool) if traffic is None else traffic > 0
    if not asking.any():
        raise InputError("'traffic' is 0 for every client, so there is nothing to plan", "traffic")
    lost = np.flatnonzero(asking & (marks := unreached(gains, terms)))
    if len(lost) and (not terms.skip_unreached or len(lost) == asking.sum()):
        raise InputError(_unreached_fault(gains, terms, lost, bool(len(lost) < asking.sum())), "gains_db")
    return np.flatnonzero(asking & ~marks), lost


def doubts(gains: Gains) -> list[str]:
    """Return warnings about gains that may well be meant as they stand."""
    if 2 * np.count_nonzero(gains.direct_db() - gains.noise_db < WEAK_SNR_DB) > len(gains.decibels):
        return [f"most direct links are under the noise of {gains.noise_db:g} dB: check --noise"]
    return []


def _unreached_fault(gains: Gains, terms: Terms, lost: Ints, others: bool) -> str:
    first, snr = gains.link_name(lost[0]), gains.direct_db()[lost[0]] - gains.noise_db - terms.margin_db
    whose = "own source" if gains.is_paired or isinstance(gains.serving, list) else "strongest source"
    level = f"{abs(snr):.4g} dB {'under' if snr < 0 else 'over'} the noise of {gains.noise_db:g} dB"
    if terms.margin_db:
        level += " after the margin"
    if np.isinf(snr):
        fault = f"link {first} has no gain from {'its own source' if whose == 'own source' else 'any source'}"
    elif terms.table:
        fault = (
            f"link {first} is out of reach: its {whose} is {level}, and the lowest MCS needs {min(terms.table)[0]:g} dB"
        )
    else:
        fault = f"link {first} is dead: its {whose} is {level}"
    if len(lost) > 1:
        names = listed([gains.link_name(link) for link in lost[1:]])
        fault += f". No source reaches {counted(len(lost) - 1, 'other')} either: {names}"
    advice = ", or leave such clients out with --skip-unreached" if others else ""
    return f"{fault}. Give the noise on the gains' scale (--noise, or 'noise_db'), or in dBm (--noise-dbm){advice}"


def _look_like_losses(gains: Gains) -> bool:
    """Two links may well jam each other, so a pair counts only if its noise is on the scale of real gains."""
    decibels, direct = gains.decibels, gains.direct_db()
    if direct.min() <= 0 or (len(direct) <= 2 and gains.noise_db >= 0):
        return False
    above = np.count_nonzero(decibels > direct[:, None])
    if not above or (linked := np.isfinite(decibels)).sum() - len(direct) >= 2 * above:
        return False
    return bool(decibels[linked].min() > 0)
