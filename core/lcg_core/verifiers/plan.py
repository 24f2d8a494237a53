"""Compute a plan's rates from the gains, and check what it claims. This shares no code with the planner.

In a block of r dimensions, link i sends the rows of P_i. With Q_i = P_iᵀP_i, and G the linear gains over the noise,
link j gets (log2 det(I + Σ_i G_ji Q_i) − log2 det(I + Σ_{i≠j} G_ji Q_i)) / r bits per channel use.
"""

import math
import time
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from lcg_core.errors import InputError, TooLargeError, validated
from lcg_core.problem.gains import Gains
from lcg_core.problem.propagation import Floats
from lcg_core.problem.spec import Index

Objective = Literal["min", "fair", "sum"]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]

SLACK = 1e-6  # Time and power may be over by this share, so that a plan can be written with seven digits.
RATE_SHARE, RATE_BITS = 1e-4, 1e-5  # A stated rate may be off by this share, plus so many bits, for the same reason.
MOST_SNR_DB = 250  # Past this, the rounding of a vector in double precision leaks a noticeable share of the noise.


class Block(BaseModel):
    """A block is sent for a share of the time. With one dimension it is a time slot with power control."""

    model_config = ConfigDict(frozen=True)

    share: Number
    slots: Index | None = Field(None, description="The slots that it takes, if the plan is a frame.")
    dimensions: Index = Field(ge=1, description="The channel uses that one transmission spans.")
    links: list[Index] = Field(min_length=1, description="The links that send.")
    precoders: list[list[list[Number]]] = Field(description="For each of those links, a vector for each stream.")


class FrameClaim(BaseModel):
    slots: Index = Field(ge=1, description="The length of the frame, in slots.")


class PlanClaim(BaseModel):
    """This is a plan to check. It needs `blocks`, its other fields must be true, and unknown keys are ignored."""

    format: Literal[1] = 1
    blocks: list[Block] = Field(min_length=1)
    objective: Objective | None = None
    value: Number | None = None
    rates: list[Number] | None = None
    frame: FrameClaim | None = None
    noise_db: Number | None = Field(None, description="It is not used, except to explain why the rates differ.")


class _Asked(BaseModel):
    objective: Objective | None = None


def judge_plan(gains: Gains, claim: PlanClaim, seconds: float = math.inf) -> tuple[Objective, float | None, str | None]:
    """Return a plan's objective, the value that its blocks give if they can be sent, and its first fault if any."""
    check_snr(gains)
    asked = validated(_Asked, gains.fields).objective
    objective = asked or claim.objective or "min"
    if fault := sending_fault(len(gains.decibels), claim.blocks, claim.frame.slots if claim.frame else None):
        return objective, None, fault
    rates = plan_rates(gains, claim.blocks, seconds)
    fault = _statement_fault(claim, rates, objective)
    if fault and claim.noise_db not in (None, gains.noise_db):
        fault += f"; the plan is for a noise of {claim.noise_db:g} dB, and was checked at {gains.noise_db:g} dB"
    return objective, plan_value(objective, rates), fault


def check_snr(gains: Gains) -> None:
    """Refuse gains so far over the noise that no rate could be trusted."""
    if (snr := float(gains.decibels.max()) - gains.noise_db) > MOST_SNR_DB:
        raise InputError(
            f"a gain is {snr:.4g} dB over the noise, and the limit is {MOST_SNR_DB}: "
            "check the noise, and if these are losses in dB, negate them",
            "gains_db",
        )


def sending_fault(links: int, blocks: Sequence[Block], frame: int | None = None) -> str | None:
    """Name the first reason why these blocks cannot be sent on so many links, in a frame of so many slots."""
    for number, block in enumerate(blocks):
        if fault := _block_fault(links, block) or (frame and _slots_fault(block, frame)):
            return f"block {number} {fault}"
    total = sum(block.share for block in blocks)
    return f"the shares of time add up to {total:.7g}, which is more than 1" if total > 1 + SLACK else None


def plan_rates(gains: Gains, blocks: Sequence[Block], seconds: float = math.inf) -> Floats:
    """Return each link's bits per channel use. The blocks must have no `sending_fault`."""
    rates, deadline = np.zeros(len(gains.decibels)), time.monotonic() + seconds
    for block in blocks:
        links = np.array(block.links)
        snr = np.exp((gains.decibels[links[:, None], links] - gains.noise_db) * (math.log(10) / 10))
        senders, vectors = _streams(block)
        if block.dimensions == 1:
            received = snr * np.bincount(senders, vectors[:, 0] ** 2)
            signal = received.diagonal().copy()
            np.fill_diagonal(received, 0)
            rates[links] += block.share * np.log1p(signal / (1 + received.sum(axis=1))) / math.log(2)
            _keep_to(deadline, seconds)
            continue
        for place, link in enumerate(links):
            arriving = np.sqrt(snr[place, senders])[:, None] * vectors
            bits = _log_determinant(arriving) - _log_determinant(arriving[senders != place])
            rates[link] += block.share * max(bits, 0) / block.dimensions
            _keep_to(deadline, seconds)
    return rates


def plan_value(objective: Objective, rates: Floats) -> float:
    """Return the least of the rates, their geometric mean or their sum."""
    if objective == "fair":
        return 0.0 if rates.min() <= 0 else float(2 ** np.log2(rates).mean())
    return float(rates.sum() if objective == "sum" else rates.min())


def _statement_fault(claim: PlanClaim, rates: Floats, objective: Objective) -> str | None:
    """Name the first thing that a plan says of itself which is untrue, given the rates that it really has."""
    if claim.objective not in (None, objective):
        return f"the plan is for the objective {claim.objective}, and the request for {objective}"
    if claim.rates is not None:
        if len(claim.rates) != len(rates):
            return f"'rates' has {len(claim.rates)} entries, and there are {len(rates)} links"
        if (wrong := np.flatnonzero(~np.isclose(claim.rates, rates, RATE_SHARE, RATE_BITS))).size:
            return f"link {wrong[0]} gets {rates[wrong[0]]:.6g} bits, and 'rates' says {claim.rates[wrong[0]]:.6g}"
    value = plan_value(objective, rates)
    if claim.value is not None and not np.isclose(claim.value, value, RATE_SHARE, RATE_BITS):
        return f"the rates have the {objective} value {value:.6g}, and 'value' says {claim.value:.6g}"
    return None


def _block_fault(links: int, block: Block) -> str | None:
    if block.share < 0:
        return "has a negative share of the time"
    if min(block.links) < 0 or max(block.links) >= links:
        return f"names a link that is not one of 0 to {links - 1}"
    if len(set(block.links)) < len(block.links):
        return "names a link twice"
    if len(block.precoders) != len(block.links) or not all(block.precoders):
        return "does not have one precoder for each of its links"
    if {len(vector) for precoder in block.precoders for vector in precoder} != {block.dimensions}:
        return f"has a vector whose length is not {block.dimensions}"
    for link, precoder in zip(block.links, block.precoders, strict=True):
        norm = math.hypot(*precoder[0]) if len(precoder) == 1 else np.linalg.norm(precoder, 2)
        if not norm <= 1 + SLACK:
            return f"has link {link} send at {norm:.7g} times the full amplitude"
    return None


def _slots_fault(block: Block, frame: int) -> str | None:
    if block.slots is None or block.slots % block.dimensions:
        return "does not take a whole number of transmissions in the frame"
    if abs(block.share - block.slots / frame) > SLACK:
        return f"takes {block.slots} of {frame} slots, which is not its share {block.share:.7g}"
    return None


def _streams(block: Block) -> tuple[np.ndarray, Floats]:
    """Return the place in `block.links` of each stream's sender, and the streams' vectors."""
    senders = np.repeat(np.arange(len(block.links)), [len(precoder) for precoder in block.precoders])
    return senders, np.array([vector for precoder in block.precoders for vector in precoder])


def _log_determinant(rows: Floats) -> float:
    """Return log2 det(I + AᵀA) from the singular values of A. At 100 dB the plain determinant loses the noise."""
    return np.log1p(np.linalg.svd(rows, compute_uv=False) ** 2).sum() / math.log(2)


def _keep_to(deadline: float, seconds: float) -> None:
    if time.monotonic() > deadline:
        raise TooLargeError(f"the plan could not be checked within {seconds:g} s", "blocks")
