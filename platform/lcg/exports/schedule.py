"""Lay a plan out for other tools: as arrays for a simulator, as a schedule, and as a row for a spreadsheet."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lcg.solving.results.checking import check_plan
from lcg_core.answers.plan import PlanClaim
from lcg_core.errors import InputError, validated
from lcg_core.problem.mcs import STANDARDS
from lcg_core.problem.propagation import Floats
from lcg_core.verifiers.plan import Setting
from lcg_formats.reading import Gains
from lcg_planning.plan import Plan
from lcg_planning.summary import alignment_gain

PLAN_COLUMNS = ["name", "status", "objective", "value", "links", "blocks", "aligned_blocks", "alignment_gain", "alone"]
PLAN_COLUMNS += ["full_power", "fplinq", "no_alignment", "slots", "frame_cost", "seconds", "seed", "error"]
PLAN_COLUMNS += ["bound", "unit", "controller", "carried"]
SCHEDULE_COLUMNS = ["slot", "channel", "share", "source", "client", "power_dbm", "power_db", "sinr_db", "mcs", "rate"]
SCHEDULE_COLUMNS += ["cqi"]
POWER_DIGITS = 7  # A power is often the least that meets a threshold, so coarser rounding could lose a level.


def plan_arrays(gains: Gains, plan: Plan) -> dict[str, Any]:
    """Verify a plan, and return the arrays that docs/planning.md lists. Smaller blocks are padded with zeros."""
    setting = _setting(gains, plan)
    dimensions = np.array([block.dimensions for block in plan.blocks])
    streams = np.zeros((len(plan.blocks), len(plan.rates)), np.int64)
    for row, block in zip(streams, plan.blocks, strict=True):
        row[block.links] = [len(precoder) for precoder in block.precoders]
    precoders = np.zeros((*streams.shape, dimensions.max(), streams.max()))
    decoders = np.zeros_like(precoders.mT)
    for number, block in enumerate(plan.blocks):
        for link, precoder in zip(block.links, block.precoders, strict=True):
            precoders[number, link, : block.dimensions, : len(precoder)] = np.transpose(precoder)
        links = np.array(block.links)
        decoders[number, links] = _mmse_decoders(setting.snr(links), precoders[number, links])
    arrays = {
        "shares": np.array([block.share for block in plan.blocks]),
        "dimensions": dimensions,
        "streams": streams,
        "precoders": precoders,
        "decoders": decoders,
        "powers": (precoders**2).sum(axis=(2, 3)) / dimensions[:, None],
        "rates": np.array(plan.rates),
        "serving": setting.serving,
        "channels": np.array([block.channel for block in plan.blocks]),
    }
    return arrays | ({"slots": np.array([block.slots for block in plan.blocks])} if plan.frame else {})


def schedule_rows(gains: Gains, plan: Plan) -> Iterator[dict[str, Any]]:
    """Verify a plan, and yield a row for each link in each slot. A frame's slots are listed one by one."""
    if any(block.dimensions > 1 for block in plan.blocks):
        raise InputError("the plan has aligned blocks, which a list of slots cannot hold: export it to .mat or .npz")
    setting, slots = _setting(gains, plan), dict[int, int]()
    full = setting.gains.power_dbm if plan.power_dbm is None else plan.power_dbm
    table, named = setting.terms.table, setting.terms.mcs
    indices = STANDARDS[named].indices if isinstance(named, str) else [{"mcs": row} for row in range(len(table or ()))]
    for block in plan.blocks:
        sinr, rates = setting.sinr(block), setting.rates([block.model_copy(update={"share": 1.0})])
        decibels = 10 * np.log10([np.square(precoder).sum() for precoder in block.precoders])
        levels = setting.mcs_rows(sinr) if table else ()
        for _ in range(block.slots or 1):
            slot = slots[block.channel] = slots.get(block.channel, -1) + 1
            for k, link in enumerate(block.links):
                source = int(setting.serving[link])
                yield {
                    "slot": slot,
                    "channel": block.channel,
                    "share": block.share / (block.slots or 1),
                    "source": plan.source_labels[source] if plan.source_labels else source,
                    "client": plan.labels[link] if plan.labels else link,
                    "power_dbm": None if full is None else round(full + decibels[k], POWER_DIGITS),
                    "power_db": round(decibels[k], POWER_DIGITS) + 0.0,
                    "sinr_db": round(10 * np.log10(sinr[k]), 2),
                    **(indices[levels[k]] if table and levels[k] >= 0 else {}),
                    "rate": float(rates[link]),
                }


def plan_row(place: str, plan: Plan) -> dict[str, Any]:
    """Return a plan's entries for `PLAN_COLUMNS`."""
    row = {
        "name": place if plan.name is None else str(plan.name),
        "status": plan.ended,
        "objective": plan.objective,
        "value": plan.value,
        "links": len(plan.rates),
        "blocks": len(plan.blocks),
        "aligned_blocks": sum(block.dimensions > 1 for block in plan.blocks),
        "alignment_gain": alignment_gain(plan.to_dict()),
        "slots": plan.frame and plan.frame.slots,
        "frame_cost": plan.frame and plan.frame.cost,
        "seconds": plan.seconds,
        "seed": plan.seed,
        "bound": plan.bound,
        "unit": plan.unit,
        "carried": plan.carried,
    }
    return row | {name: baseline and baseline.value for name, baseline in plan.baselines.items()}


def _setting(gains: Gains, plan: Plan) -> Setting:
    """An export is for the plan's own terms, whatever a table states."""
    claim = validated(PlanClaim, plan.to_dict())
    terms = claim.own_terms().model_dump(exclude_unset=True)
    if not (checked := check_plan(gains, claim, given=terms)):
        raise InputError(f"the plan is invalid on these gains: {checked.fault}")
    if {"labels", "source_labels"} & set(checked.unchecked):
        raise InputError("the plan names other clients or sources than these gains do")
    return Setting.of(gains, claim, terms)


def _mmse_decoders(snr: Floats, precoders: Floats) -> Floats:
    """Return √G_jj · P_jᵀ (I + Σ_i G_ji P_i P_iᵀ)⁻¹ for each link j, with a column of P for each stream."""
    covariances = np.eye(precoders.shape[1]) + np.tensordot(snr, precoders @ precoders.mT, 1)
    return np.sqrt(snr.diagonal())[:, None, None] * precoders.mT @ np.linalg.pinv(covariances, hermitian=True)
