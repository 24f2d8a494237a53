"""Every plan is made here: the gains are checked, searched, set beside the baselines, and verified."""

import logging
import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from lcg_core.answers.plan import Block
from lcg_core.errors import InputError, validated
from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_core.runtime.compiling import now
from lcg_core.verifiers.plan import SLACK, Setting
from lcg_formats.reading import Gains, ReadOptions, as_gains
from lcg_planning.checks import doubts
from lcg_planning.options import PlanOptions
from lcg_planning.plan import Baseline, Bottleneck, Ending, Frame, Moved, Plan
from lcg_planning.replanning import Carried, reading_as_for
from lcg_planning.request import PlanRequest
from lcg_planning.search.deployment import Assignment, Deployment, Sent
from lcg_planning.search.finding import Earlier, Found, find_plan
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Column, sums_by

# The search's last step and the verifier take about so many seconds: in any case, for each link, and for each gain.
ONE_SLOT_SECONDS, MANY_SLOTS_SECONDS = (1e-3, 0, 9e-9), (5e-3, 1e-4, 1e-7)
MOST_VERIFYING_TIME = 0.5  # No more than this share of the limit is kept for that, as a short search makes few blocks.
AGREEMENT = 1e-3  # The planner's rates and the verifier's may differ by this share, and by so many bits.
BOTTLENECK_SHARE = 0.8  # The clients and the sources that are named account for this share of what holds a plan back.

logger = logging.getLogger("lcg")


def plan(gains: Any, /, **options: Any) -> Plan:
    """Return the best plan that can be found for some gains, with its rates verified and beside the baselines.

    The first argument is a request with `gains_db`, a path, or a matrix with a row for each destination. `options`
    are the fields of `PlanOptions`, and those of `ReadOptions`, such as `gains="db"` and `noise=-100`. Options inside
    a request override them. Bad input raises `InputError`.
    """
    began, reading = now(), {key: options.pop(key) for key in ReadOptions.model_fields if key in options}
    by_client = reading.get("serving")
    if hasattr(by_client, "keys"):  # It can be put in order only once the labels have been read.
        reading["serving"] = "strongest"
    elif isinstance(by_client, np.ndarray):
        reading["serving"] = by_client.tolist()
    if options.get("previous") is not None:
        options["previous"] = previous = validated(PlanOptions, {"previous": options["previous"]}).previous
        reading = reading_as_for(previous, reading) if previous and not isinstance(gains, Gains) else reading
    gains = as_gains(gains, **reading)
    clients, sources = gains.decibels.shape
    if hasattr(by_client, "keys"):
        gains = as_gains(gains, serving=_in_order("serving", by_client, gains.labels, clients))
    for key, labels, size in (("traffic", gains.labels, clients), ("channels", gains.source_labels, sources)):
        if hasattr(options.get(key), "keys"):
            options[key] = _in_order(key, options[key], labels, size)
    request = PlanRequest.of(gains, options, now() - began)
    for doubt in doubts(request.gains):
        logger.warning("%s", doubt)
    return make_plan(request)


def _in_order(option: str, values: Any, labels: Sequence[str] | None, size: int) -> list[Any]:
    """List the values of a dictionary or a pandas Series, whose keys are the labels or else the numbers from 0."""
    by_name = {str(key): value.item() if isinstance(value, np.generic) else value for key, value in values.items()}
    for names in (labels or (), [str(number) for number in range(size)]):
        if names and by_name.keys() >= set(names):
            return [by_name[name] for name in names]
    missing = next(name for name in labels or map(str, range(size)) if name not in by_name)
    raise InputError(f"'{option}' is matched by its keys, and has none for {missing!r:.40}", option)


def make_plan(request: PlanRequest, stop: threading.Event | None = None) -> Plan:
    """Search for a plan, and verify it. Setting `stop` ends the search with its best so far."""
    gains, options, served = request.gains, request.options, request.served
    clock, traffic = Clock(options.time_limit, stop), options.demands(gains)
    clock.charge(request.spent)
    goal = Goal(options.objective, None if traffic is None else traffic[served] / request.scale)
    fixed, by_link, by_gain = ONE_SLOT_SECONDS if goal.is_linear else MANY_SLOTS_SECONDS
    clock.reserve = min(fixed + by_link * len(served) + by_gain * len(served) ** 2, MOST_VERIFYING_TIME * clock.limit)
    deployment, carried = request.deployment(), request.carried
    earlier = _earlier(deployment, served, carried) if carried else None
    found = find_plan(deployment, goal, options.slots, earlier, np.random.default_rng(options.seed), clock)
    ended: Ending = "interrupted" if stop and stop.is_set() else "time_limit" if clock.cut_short else "settled"
    serving = gains.association()
    serving[served] = found.assignment.serving
    setting, left_out = Setting(gains, options, serving, found.assignment.channel), request.left_out.tolist()
    blocks, rates = _verified(request, setting, found)
    value, frame, baselines = setting.value(rates, left_out), None, {}
    for name, theirs in found.baselines.items():
        same = theirs is not None and np.array_equal(theirs, found.rates)
        own = None if theirs is None else rates if same else request.spread(theirs)
        baselines[name] = None if own is None else Baseline(value=setting.value(own, left_out), rates=own.tolist())
    if options.slots:
        unrounded = setting.value(request.spread(found.unrounded_rates), left_out)
        frame = Frame(slots=options.slots, unrounded_value=unrounded, cost=round(max(0, 1 - value / unrounded), 9))
    bound = found.bound * (1 if options.objective == "min" and traffic is not None else request.scale)
    if bound < value * (1 - SLACK):
        raise RuntimeError(f"a fault in LCG: a plan's value of {value} is above its bound of {bound}")
    carries, unheard = setting.traffic_verdict(blocks, rates, left_out)
    if carries == "no" and _cannot_fit(request, setting, bound):
        carries = "impossible"
    return Plan(
        objective=options.objective,
        value=value,
        bound=max(bound, value),
        unit=options.unit,
        carried=carries,
        unheard=unheard,
        rates=rates.tolist(),
        serving=serving.tolist(),
        channel=setting.channel.tolist(),
        mcs=options.table,
        blocks=blocks,
        frame=frame,
        left_out=left_out,
        bottleneck=_bottleneck(request, found, rates, serving),
        moved=_moved(carried, setting) if carried else None,
        baselines=baselines,
        aligned_tried=sum(part.proposed for part in found.parts.values()),
        ended=ended,
        options=to_jsonable_python(options.options) | ({"serving": gains.serving} if gains.serving else {}),
        noise_db=gains.noise_db,
        power_dbm=gains.power_dbm,
        seconds=round(clock.elapsed, 4),
        seed=options.seed,
        name=gains.fields.get("name"),
        meta=gains.fields.get("meta"),
        labels=gains.labels,
        source_labels=gains.source_labels,
        notes=(*gains.notes, *doubts(gains)) or None,
    )


def _cannot_fit(request: PlanRequest, setting: Setting, bound: float) -> bool:
    """Say whether it is proved that no plan carries the traffic. Unheard levels may be lower, or might serve."""
    gains, terms, traffic = request.gains, request.options, request.options.demands(request.gains)
    hides_sources = (terms.null_is_unheard or terms.unheard_db is not None) and np.isinf(gains.decibels).any()
    if traffic is None or (hides_sources and (gains.serving == "any" or "unheard_db" in gains.defaults)):
        return False
    return bool(len(request.left_out)) or bound < setting.value(traffic) * (1 - SLACK)


def _earlier(deployment: Deployment, served: Ints, carried: Carried) -> Earlier:
    keys = np.full(len(carried.serving), -1)
    keys[served] = deployment.keys(carried.serving[served], np.arange(len(served)))
    blocks = defaultdict[int, list[Sent]](list)
    for block in carried.blocks:
        owners = np.repeat(keys[block.links], [len(precoder) for precoder in block.precoders])
        blocks[block.channel].append(Sent(block.share, owners, np.concatenate(block.precoders)))
    return Earlier(Assignment(carried.serving[served], carried.channel), list(blocks.values()))


def _verified(request: PlanRequest, setting: Setting, found: Found) -> tuple[list[Block], Floats]:
    """Write out each channel's blocks, the longest first, and return them with the rates that the verifier finds."""
    blocks, frame = [], request.options.slots
    for channel, part in found.parts.items():
        clients, schedule = request.served[part.clients], part.schedule
        for number in np.argsort(-schedule.shares, kind="stable"):
            blocks.append(_block(schedule.blocks[number], clients, channel, schedule.shares[number], frame))
    if not (fault := setting.sending_fault(blocks, frame)):
        rates = setting.rates(blocks)
        if (rates - request.spread(found.rates) >= -AGREEMENT * (request.scale + rates)).all():
            return blocks, rates
    raise RuntimeError(f"a fault in LCG: the verifier refused a plan ({fault or 'it finds lower rates'})")


def _block(column: Column, clients: Ints, channel: int, share: float, frame: int | None) -> Block:
    precoders: dict[int, list[list[float]]] = {}
    for link, vector in zip(clients[column.owners].tolist(), column.vectors.tolist(), strict=True):
        precoders.setdefault(link, []).append(vector)
    return Block(
        share=float(share),
        slots=frame and round(share * frame),
        channel=channel,
        dimensions=column.dimensions,
        links=list(precoders),
        precoders=list(precoders.values()),
    )


def _bottleneck(request: PlanRequest, found: Found, rates: Floats, serving: Ints) -> Bottleneck | None:
    """For `min` a client holds the plan back by the time that it costs. Otherwise it does so by what it lacks."""
    traffic, served = request.options.demands(request.gains), request.served
    if traffic is None or (rates[served] >= traffic[served] * (1 - SLACK)).all():
        return None
    costs = found.costs if request.options.objective == "min" else (traffic - rates)[served].clip(min=0)

    def most(amounts: Floats) -> list[int]:
        order = np.argsort(-amounts, kind="stable")
        return order[: amounts[order].cumsum().searchsorted(BOTTLENECK_SHARE * amounts.sum()) + 1].tolist()

    return Bottleneck(clients=served[most(costs)].tolist(), sources=most(sums_by(serving[served], costs)))


def _moved(carried: Carried, setting: Setting) -> Moved:
    pairs = (carried.serving, setting.serving), (carried.channel, setting.channel)
    clients, sources = (np.flatnonzero((then >= 0) & (then != after)).tolist() for then, after in pairs)
    return Moved(clients=clients, sources=sources)
