"""Find the best schedule for a channel within a time limit, beside the baselines."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from numpy.random import Generator

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.plan import Objective
from lcg_planning import baselines
from lcg_planning.channel import Channel, Schedule
from lcg_planning.finishing.trimming import framed, pruned
from lcg_planning.search import Search
from lcg_planning.sharing import objective_value

LEAST_ALIGNMENT_GAIN = 1e-3  # Aligned blocks are harder to send than slots, so they stay only if they add this share.
ALIGNED_PRUNING_LOSS = 0.01  # For the same reason, this share of what they add may be given up for fewer of them.
PRUNING_TIME = 0.2  # The search leaves this share of the time limit for the final shares and for dropping blocks.
FRAME_TIME = 0.1  # Those leave this share for rounding to a frame, where one is asked for.


class Found(NamedTuple):
    schedule: Schedule
    unrounded: Schedule  # This is `schedule` itself where no frame was asked for,
    without_alignment: Schedule  # and this is `unrounded` itself where alignment added nothing.
    baselines: dict[str, Floats | None]  # Their rates
    proposed: int  # Aligned blocks


def find_schedule(channel: Channel, objective: Objective, frame: int | None, rng: Generator, clock: Clock) -> Found:
    """Search with slots alone, then with alignment too, and round to a frame of so many slots if one is asked for."""

    def value(schedule: Schedule) -> float:
        return objective_value(objective, schedule.rates)

    search, alone = Search(channel, objective, rng, clock), baselines.turns(channel, objective)[1]
    with _keeping_back(clock, FRAME_TIME if frame else 0):
        with _keeping_back(clock, 0 if objective == "sum" else PRUNING_TIME):
            slots, loud = search.first_schedule(), baselines.full_power(channel)
            fplinq = baselines.fplinq(channel, objective, clock)
            slots = search.with_slots(slots)
            mixed = search.with_alignment(slots)
            if mixed is not slots:
                slots = search.with_spare_slots(slots, mixed)
        slots = max(pruned(channel, objective, slots, clock), loud, fplinq or loud, key=value)
        if objective_value(objective, alone) > value(slots):
            slots = baselines.alone_in_turn(channel, objective)
        best, added = slots, value(mixed) - value(slots)
        if added > LEAST_ALIGNMENT_GAIN * value(slots) and any(block.aligned for block in mixed.blocks):
            best = pruned(channel, objective, mixed, clock, ALIGNED_PRUNING_LOSS * added)
    rounded = framed(channel, objective, best, slots.blocks, frame, clock) if frame else best
    simpler = {"alone": alone, "full_power": loud.rates, "fplinq": fplinq.rates if fplinq else None}
    return Found(rounded, best, slots, simpler, search.proposed)


@contextmanager
def _keeping_back(clock: Clock, share: float) -> Iterator[None]:
    """Keep a share of the time limit from the work in the block."""
    before = clock.reserve
    clock.reserve += share * clock.limit
    yield
    if not clock.remaining:
        clock.note_skipped_work()
    clock.reserve = before
