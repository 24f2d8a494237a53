"""Lay a plan out for other tools: as arrays for a simulator, and as a row for a spreadsheet."""

from typing import Any, get_args

import numpy as np

from lcg.planning.plan import BaselineName, Plan
from lcg.planning.summary import alignment_gain
from lcg.requests.reading import Gains
from lcg.results.checking import verify
from lcg_core.errors import InputError
from lcg_core.problem.propagation import Floats

PLAN_COLUMNS = ["name", "status", "objective", "value", "links", "blocks", "aligned_blocks", "alignment_gain"]
PLAN_COLUMNS += [*get_args(BaselineName), "slots", "frame_cost", "seconds", "seed", "error"]


def plan_arrays(gains: Gains, plan: Plan) -> dict[str, Any]:
    """Verify a plan, and return the arrays that docs/planning.md lists. Smaller blocks are padded with zeros."""
    if not (checked := verify(gains, plan)):
        raise InputError(f"the plan is invalid on these gains: {checked.fault}")
    dimensions = np.array([block.dimensions for block in plan.blocks])
    streams = np.zeros((len(plan.blocks), len(plan.rates)), np.int64)
    for row, block in zip(streams, plan.blocks, strict=True):
        row[block.links] = [len(precoder) for precoder in block.precoders]
    precoders = np.zeros((*streams.shape, dimensions.max(), streams.max()))
    decoders = np.zeros_like(precoders.mT)
    for number, block in enumerate(plan.blocks):
        for link, precoder in zip(block.links, block.precoders, strict=True):
            precoders[number, link, : block.dimensions, : len(precoder)] = np.transpose(precoder)
        decoders[number, block.links] = _mmse_decoders(gains, block.links, precoders[number, block.links])
    arrays = {
        "shares": np.array([block.share for block in plan.blocks]),
        "dimensions": dimensions,
        "streams": streams,
        "precoders": precoders,
        "decoders": decoders,
        "powers": (precoders**2).sum(axis=(2, 3)) / dimensions[:, None],
        "rates": np.array(plan.rates),
    }
    return arrays | ({"slots": np.array([block.slots for block in plan.blocks])} if plan.frame else {})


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
    }
    return row | {name: baseline and baseline.value for name, baseline in plan.baselines.items()}


def _mmse_decoders(gains: Gains, links: list[int], precoders: Floats) -> Floats:
    """Return √G_jj · P_jᵀ (I + Σ_i G_ji P_i P_iᵀ)⁻¹ for each link j, with a column of P for each stream."""
    snr = 10 ** ((gains.decibels[np.ix_(links, links)] - gains.noise_db) / 10)
    covariances = np.eye(precoders.shape[1]) + np.tensordot(snr, precoders @ precoders.mT, 1)
    return np.sqrt(snr.diagonal())[:, None, None] * precoders.mT @ np.linalg.pinv(covariances, hermitian=True)
