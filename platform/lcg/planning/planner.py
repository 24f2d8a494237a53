"""Every plan is made here: the gains are checked, searched, set beside the baselines, and verified."""

import logging
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lcg.planning.levels import check_levels, doubts
from lcg.planning.options import PlanOptions
from lcg.planning.plan import Baseline, Ending, Frame, Plan
from lcg.requests.reading import Gains, ReadOptions, as_gains
from lcg.requests.request import PASSED_THROUGH
from lcg_core.errors import validated
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_core.runtime.compiling import now
from lcg_core.verifiers.plan import Block, Objective, plan_rates, plan_value, sending_fault
from lcg_planning.channel import Channel, Column, Schedule
from lcg_planning.planner import find_schedule

# The search's last step and the verifier take about so many seconds: in any case, for each link, and for each gain.
ONE_SLOT_SECONDS, MANY_SLOTS_SECONDS = (1e-3, 0, 9e-9), (5e-3, 1e-4, 1e-7)
MOST_VERIFYING_TIME = 0.5  # No more than this share of the limit is kept for that, as a short search makes few blocks.
AGREEMENT = 1e-3  # The planner's rates and the verifier's may differ by this share, and by so many bits.

logger = logging.getLogger("lcg")


def plan(gains: Any, /, **options: Any) -> Plan:
    """Return the best plan that can be found for some gains, with its rates verified and beside the baselines.

    The first argument is a request with `gains_db`, a path, or a matrix with a row for each destination. `options`
    are the fields of `PlanOptions`, and those of `ReadOptions`, such as `gains="db"` and `noise=-100`. Options inside
    a request override them. Bad input raises `InputError`.
    """
    began, reading = now(), {key: options.pop(key) for key in ReadOptions.model_fields if key in options}
    request = PlanRequest.of(as_gains(gains, **reading), options, now() - began)
    for doubt in doubts(request.gains):
        logger.warning("%s", doubt)
    return make_plan(request)


@dataclass(frozen=True)
class PlanRequest:
    """This is a request whose gains and options have been checked."""

    gains: Gains
    options: PlanOptions
    spent: float = 0.0  # The seconds of its time limit that went on reading or in a queue

    @classmethod
    def of(cls, gains: Gains, defaults: Mapping[str, Any], spent: float = 0.0) -> Self:
        """Make the request that some gains state. Their own options override `defaults`."""
        began, given = now(), {key: value for key, value in gains.fields.items() if key not in PASSED_THROUGH}
        options = validated(PlanOptions, {**defaults, **given})
        check_levels(gains)
        return cls(gains, options, spent + now() - began)


def make_plan(request: PlanRequest, stop: threading.Event | None = None) -> Plan:
    """Search for a plan, and verify it. Setting `stop` ends the search with its best so far."""
    gains, options, objective = request.gains, request.options, request.options.objective
    clock = Clock(options.time_limit, stop)
    clock.charge(request.spent)
    channel = Channel.of(gains.decibels, gains.noise_db)
    fixed, by_link, by_gain = ONE_SLOT_SECONDS if objective == "sum" else MANY_SLOTS_SECONDS
    clock.reserve = min(fixed + by_link * channel.links + by_gain * channel.links**2, MOST_VERIFYING_TIME * clock.limit)
    found = find_schedule(channel, objective, options.slots, np.random.default_rng(options.seed), clock)
    ended: Ending = "interrupted" if stop and stop.is_set() else "time_limit" if clock.cut_short else "settled"
    blocks, rates = _verified(gains, found.schedule, options.slots)
    value, plain = plan_value(objective, rates), found.without_alignment
    compared = found.baselines | {"no_alignment": rates if plain is found.schedule else plain.rates}
    frame = None
    if options.slots:
        unrounded = plan_value(objective, found.unrounded.rates)
        frame = Frame(slots=options.slots, unrounded_value=unrounded, cost=round(max(0, 1 - value / unrounded), 9))
    return Plan(
        objective=objective,
        value=value,
        rates=rates.tolist(),
        blocks=blocks,
        frame=frame,
        baselines={name: _baseline(objective, its_rates) for name, its_rates in compared.items()},
        aligned_tried=found.proposed,
        ended=ended,
        noise_db=gains.noise_db,
        seconds=round(clock.elapsed, 4),
        seed=options.seed,
        name=gains.fields.get("name"),
        meta=gains.fields.get("meta"),
        labels=gains.labels,
    )


def _verified(gains: Gains, schedule: Schedule, frame: int | None) -> tuple[list[Block], Floats]:
    """Write out a schedule's blocks, the longest first, and return them with the rates that the verifier finds."""
    order = np.argsort(-schedule.shares, kind="stable")
    blocks = [_block(schedule.blocks[number], schedule.shares[number], frame) for number in order]
    if not (fault := sending_fault(len(gains.decibels), blocks, frame)):
        rates = plan_rates(gains, blocks)
        if (np.abs(rates - schedule.rates) <= AGREEMENT * (1 + rates)).all():
            return blocks, rates
    raise RuntimeError(f"a fault in LCG: the verifier refused a plan ({fault or 'it finds other rates'})")


def _block(column: Column, share: float, frame: int | None) -> Block:
    precoders: dict[int, list[list[float]]] = {}
    for link, vector in zip(column.owners.tolist(), column.vectors.tolist(), strict=True):
        precoders.setdefault(link, []).append(vector)
    return Block(
        share=float(share),
        slots=frame and round(share * frame),
        dimensions=column.dimensions,
        links=list(precoders),
        precoders=list(precoders.values()),
    )


def _baseline(objective: Objective, rates: Floats | None) -> Baseline | None:
    return None if rates is None else Baseline(value=plan_value(objective, rates), rates=rates.tolist())
