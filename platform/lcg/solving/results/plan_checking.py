"""Check a plan for the problem that the user gave. Where that is silent, the plan's own terms and noise count."""

import math
from collections.abc import Mapping
from typing import Any

from lcg.solving.results.verdict import PlanVerification
from lcg_core.answers.plan import PlanClaim
from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains
from lcg_core.problem.terms import Terms, stated_terms
from lcg_core.text.wording import as_flag, counted
from lcg_core.verifiers.plan import Setting, judge_plan
from lcg_planning.summary import OBJECTIVES

NOISE_AGREEMENT_DB = 1e-4
CARRIED = {
    "yes": "with all of the airtime it carries the traffic",
    "open": "whether it carries the traffic turns on levels that were not heard",
    "no": "it does not carry the traffic",
}


def check_plan(
    gains: Gains, claim: PlanClaim, time_limit: float = math.inf, given: Mapping[str, Any] = {}
) -> PlanVerification:
    """The terms that are `given` override those of the gains."""
    if others := given.keys() - Terms.model_fields.keys():
        raise InputError(f"'{min(others)}' is no part of the problem that a plan answers", min(others))
    stated = stated_terms(gains, gains.fields | dict(given))
    setting = Setting.of(gains, claim, stated)
    terms, is_share = setting.terms, setting.terms.objective == "min" and setting.terms.traffic is not None
    verdict = PlanVerification(
        valid=False,
        fault=_disagreement(setting, claim),
        problem=_in_words(setting, claim, stated, takes_noise=gains.noise_from == "default"),
        objective=terms.objective,
        unit="times the traffic" if is_share else terms.unit,
    )
    if not verdict.fault:
        verdict.value, verdict.carried, verdict.fault = judge_plan(setting, claim, time_limit)
    if not verdict.fault:
        verdict.valid, verdict.unchecked = True, claim.unchecked_keys(gains)
        if gains.noise_from == "default":  # Only the plan vouches for its link budget.
            verdict.unchecked += [key for key in ("noise_db", "power_dbm") if getattr(claim, key) is not None]
        value = f"its {terms.objective} value is {verdict.value:.4g} {verdict.unit}"
        verdict.confirmed = ["the plan keeps to its time and power", value]
        if verdict.carried:
            verdict.confirmed.append(CARRIED[verdict.carried])
    return verdict


def _disagreement(setting: Setting, claim: PlanClaim) -> str | None:
    """Name a part of the problem that the plan states otherwise, and the flag that would check it for its own."""
    gains, terms, planned = setting.gains, setting.terms, claim.own_terms()
    for key in sorted(planned.model_fields_set):
        then, now = getattr(planned, key), getattr(terms, key)
        if key == "traffic":
            then, now = (_one_for_all(traffic) for traffic in (then, now))
        if then != now and not (key == "mcs" and planned.table == terms.table):
            return _for_another(key, then, now)
    if planned.width_mhz and terms.width_mhz != planned.width_mhz:
        return _for_another("bandwidth_mhz", planned.width_mhz, terms.width_mhz)
    rule, planned_rule = gains.serving, claim.options.get("serving")
    if rule and planned_rule and rule != planned_rule and "any" in (rule, planned_rule):
        return _for_another("serving", planned_rule, rule)
    if None not in (claim.power_dbm, gains.power_dbm) and claim.power_dbm != gains.power_dbm:
        return _for_another("power_dbm", claim.power_dbm, gains.power_dbm)
    if claim.noise_db is not None and abs(claim.noise_db - gains.noise_db) > NOISE_AGREEMENT_DB:
        if gains.noise_from == "input":
            return f"the plan is for a noise of {claim.noise_db:g} dB, and the file has {gains.noise_db:g}. Plan again"
        return _for_another("noise", round(claim.noise_db, 6), round(gains.noise_db, 6))
    return None


def _for_another(key: str, planned: Any, given: Any) -> str:
    return (
        f"the plan is for {key} {as_flag(planned):.60}, and the problem has {as_flag(given):.60}. Plan again, or "
        f"check the plan for its own problem with --{key.replace('_', '-')} {as_flag(planned)}"
    )


def _one_for_all(traffic: Any) -> Any:
    return traffic[0] if isinstance(traffic, list) and len(set(traffic)) == 1 else traffic


def _in_words(setting: Setting, claim: PlanClaim, stated: Mapping[str, Any], takes_noise: bool) -> str:
    (clients, sources), terms = setting.gains.decibels.shape, setting.terms
    options = terms.options | {"traffic": _one_for_all(terms.traffic)} if terms.traffic else terms.options
    parts = [f"the {OBJECTIVES[terms.objective]} of {counted(clients, 'client')} and {counted(sources, 'source')}"]
    parts.append(f"a noise of {setting.gains.noise_db:.5g} dB")
    parts += [f"{key} {as_flag(value):.40}" for key, value in options.items()]
    assumed = [key for key in options if key not in stated]
    if rule := setting.gains.serving or claim.options.get("serving"):
        parts.append(f"serving {as_flag(rule):.40}")
    if takes_noise and claim.noise_db is not None:
        assumed.insert(0, "noise")
    words = f"{', '.join(parts)}, in {terms.unit} at the physical layer"
    return f"{words} (only the plan states its {', '.join(assumed)})" if assumed else words
