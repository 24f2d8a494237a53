"""Check a plan for the problem that the user gave. Where that is silent, the plan's own terms and noise count."""

import math
from collections.abc import Mapping
from typing import Any

from lcg.planning.summary import OBJECTIVES
from lcg.results.verdict import PlanVerification
from lcg_core.answers.plan import PlanClaim
from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains
from lcg_core.problem.terms import Terms, stated_terms
from lcg_core.text.wording import as_flag, counted
from lcg_core.verifiers.plan import Setting, judge_plan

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
            return (
                f"the plan is for {key} {as_flag(then):.60}, and the problem has {as_flag(now):.60}. Plan again, or "
                f"check the plan for its own problem with --{key.replace('_', '-')} {as_flag(then)}"
            )
    if None not in (claim.power_dbm, gains.power_dbm) and claim.power_dbm != gains.power_dbm:
        return (
            f"the plan is for a full power of {claim.power_dbm:g} dBm, and the problem has {gains.power_dbm:g}. "
            f"Plan again, or check the plan for its own problem with --power-dbm {claim.power_dbm:g}"
        )
    if claim.noise_db is not None and abs(claim.noise_db - gains.noise_db) > NOISE_AGREEMENT_DB:
        other = "the file's noise overrides any flag"
        if gains.noise_from != "input":
            other = f"check the plan for its own problem with --noise {claim.noise_db:.10g}"
        return (
            f"the plan is for a noise of {claim.noise_db:g} dB, and the problem has {gains.noise_db:g}. "
            f"Plan again, {'as' if gains.noise_from == 'input' else 'or'} {other}"
        )
    return None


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
