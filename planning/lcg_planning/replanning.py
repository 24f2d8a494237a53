"""Carry a stored plan over to new gains: to score it as it stands, or to plan again from it."""

import operator
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from lcg_core.answers.plan import Block, PlanClaim
from lcg_core.errors import InputError, fields_of, validated
from lcg_core.problem.budget import as_planned
from lcg_core.problem.network import Ints
from lcg_core.problem.terms import Objective, Terms, stated_terms
from lcg_core.verifiers.plan import Setting, check_snr, shape_fault
from lcg_formats.reading import Gains, as_gains
from lcg_planning.summary import score_summary


class Carried(NamedTuple):
    """A plan in the numbers of new gains has −1 for the source or the channel of what it did not have."""

    clients: Ints  # Each client's number in the plan, or −1
    serving: Ints
    channel: Ints
    blocks: list[Block]


class Score(BaseModel):
    """A score has what a plan's blocks give on some gains, beside what the plan says that they gave."""

    model_config = ConfigDict(frozen=True)

    format: int = 1
    objective: Objective
    unit: str
    value: float
    planned_value: float | None
    rates: list[float] = Field(repr=False)
    planned_rates: list[float | None] = Field(repr=False, description="One is null for a client that is new.")
    traffic: list[float] | None = Field(repr=False)
    carried: list[Literal["yes", "open", "no"]] | None = Field(None, repr=False, exclude_if=operator.not_)
    labels: tuple[str, ...] | None = Field(repr=False)

    def to_json(self) -> str:
        return self.model_dump_json()

    def __str__(self) -> str:
        return score_summary(self.model_dump())


def score(gains: Any, plan: Any, /, **reading: Any) -> Score:
    """Return each client's rate if a plan is sent unchanged on these gains. It keeps its noise unless one is given."""
    claim = validated(PlanClaim, fields_of(plan))
    gains = as_gains(gains, **(reading if isinstance(gains, Gains) else reading_as_for(claim, reading))).by_source()
    clients, serving, channel, blocks = carried = carried_over(claim, gains)
    stated = stated_terms(gains, gains.fields)
    terms = validated(Terms, terms_for(claim, carried, gains, stated) | stated)
    gains = as_planned(gains, claim.budget, terms)
    check_snr(gains, terms)
    _check_channels(gains, terms, channel)
    setting = Setting(gains, terms, serving.clip(min=0), channel)
    if fault := setting.sending_fault(blocks):
        raise InputError(f"the plan cannot be sent: {fault}", "blocks")
    rates, traffic = setting.rates(blocks), terms.demands(gains)
    loudest = setting.at_weakest_level()
    is_sure = setting.carries(loudest.rates(blocks) if loudest else rates)
    verdicts = np.where(is_sure, "yes", np.where(setting.carries(rates), "open", "no"))
    return Score(
        objective=terms.objective,
        unit=terms.unit,
        value=setting.value(rates, np.flatnonzero(np.isin(clients, claim.left_out)).tolist()),
        planned_value=claim.value,
        rates=rates.tolist(),
        planned_rates=[claim.rates[client] if claim.rates and client >= 0 else None for client in clients],
        traffic=None if traffic is None else traffic.tolist(),
        carried=None if traffic is None else verdicts.tolist(),
        labels=gains.labels,
    )


def _check_channels(gains: Gains, terms: Terms, planned: Ints) -> None:
    """Each channel has a schedule of its own, so sources that were planned apart cannot be scored on one."""
    first: dict[int, int] = {}
    for source, channel in enumerate(terms.channels if isinstance(terms.channels, list) else ()):
        if planned[source] >= 0 and planned[other := first.setdefault(channel, source)] != planned[source]:
            names = f"{gains.source_name(other)} and {gains.source_name(source)}"
            raise InputError(f"sources {names} now share a channel, which they did not in the plan: plan again")


def reading_as_for(claim: PlanClaim, reading: Mapping[str, Any]) -> dict[str, Any]:
    """Return options for reading gains that have a plan's rule for sources, unless they give another."""
    return {"serving": serving_rule(claim)} | dict(reading)


def serving_rule(claim: PlanClaim) -> Literal["any", "strongest"] | None:
    """Return how a plan's clients got their sources. It has to hold even if new gains happen to be square."""
    if (rule := claim.options.get("serving")) in ("any", "strongest"):
        return "any" if rule == "any" else "strongest"
    return "strongest" if claim.serving and claim.serving != list(range(len(claim.channel or ()))) else None


def carried_over(claim: PlanClaim, gains: Gains) -> Carried:
    """Match clients and sources by their labels where both sides have them, and otherwise by their order."""
    serving = np.array(claim.serving or range(len(claim.rates or claim.labels or gains.decibels)))
    channel = np.array(claim.channel or [0] * (serving.max() + 1))
    if serving.min() < 0 or serving.max() >= len(channel) or len(claim.rates or serving) != len(serving):
        raise InputError("the plan's 'serving', 'channel' and 'rates' do not fit together", "previous")
    for number, block in enumerate(claim.blocks):
        if fault := shape_fault(len(serving), block):
            raise InputError(f"block {number} of the plan {fault}", "previous")
    clients = _matched("clients", gains.labels, len(gains.decibels), claim.labels, len(serving))
    if claim.serving is None and len(serving) == len(gains.decibels) and not gains.is_paired:
        sources = np.arange(gains.decibels.shape[1])
        serving, channel = gains.association(), np.zeros_like(sources)
    else:
        sources = _matched("sources", gains.source_labels, gains.decibels.shape[1], claim.source_labels, len(channel))
    new_client, new_source = _inverse(clients, len(serving)), _inverse(sources, len(channel))
    blocks = []
    for block in claim.blocks:
        kept = [k for k, link in enumerate(block.links) if new_client[link] >= 0 and new_source[serving[link]] >= 0]
        if kept:
            links, precoders = [int(new_client[block.links[k]]) for k in kept], [block.precoders[k] for k in kept]
            blocks.append(block.model_copy(update={"links": links, "precoders": precoders}))
    served = np.where(clients >= 0, new_source[serving[clients]], -1)
    return Carried(clients, served, np.where(sources >= 0, channel[sources], -1), blocks)


def terms_for(claim: PlanClaim, carried: Carried, gains: Gains, stated: Mapping[str, Any]) -> dict[str, Any]:
    """Return a plan's terms, for use beside those that are `stated`. Its lists follow their clients and sources."""
    options = claim.own_terms().model_dump(exclude_unset=True)
    if options.get("traffic") is not None and "traffic" not in stated and claim.unit == "Mbit/s":
        options["traffic_unit"] = claim.unit
    if isinstance(stated.get("mcs"), list):
        options.pop("bandwidth_mhz", None)
    if isinstance(traffic := options.get("traffic"), list) and "traffic" not in stated:
        if carried.clients.min() < 0 or carried.clients.max() >= len(traffic):
            name = gains.link_name(int(carried.clients.argmin()))
            raise InputError(f"the plan has no traffic for link {name}, so the gains need their own", "traffic")
        options["traffic"] = [traffic[client] for client in carried.clients]
    if isinstance(options.get("channels"), list):
        options["channels"] = carried.channel.clip(min=0).tolist()
    return options


def _matched(kind: str, names: Sequence[str] | None, count: int, earlier: Sequence[str] | None, had: int) -> Ints:
    """Return the earlier number of each of `count` clients or sources, or −1."""
    if names and earlier and len(earlier) == had:
        numbers = {key: number for number, key in enumerate(_numbered(earlier))}
        if not set(earlier) & set(names):
            raise InputError(f"the plan and the gains have none of their {kind}' names in common", "previous")
        return np.array([numbers.get(key, -1) for key in _numbered(names)])
    if count != had:
        raise InputError(
            f"the plan has {had} {kind} and the gains {count}, and no names say which is which", "previous"
        )
    return np.arange(count)


def _numbered(names: Sequence[str]) -> Iterator[tuple[str, int]]:
    """Tell the bearers of one name apart by their order."""
    seen = Counter[str]()
    for name in names:
        seen[name] += 1
        yield name, seen[name]


def _inverse(numbers: Ints, count: int) -> Ints:
    inverse = np.full(count + 1, -1)
    inverse[numbers] = np.arange(len(numbers))
    return inverse[:count]
