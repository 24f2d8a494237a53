"""Compute a plan's rates from the gains, and check what it claims. This shares no code with the planner.

In a block of r dimensions, link i sends the rows of P_i. With Q_i = P_iᵀP_i, and G the linear gains over the noise,
link j gets (log2 det(I + Σ_i G_ji Q_i) − log2 det(I + Σ_{i≠j} G_ji Q_i)) / r bits per channel use. With an MCS table it
gets the best rate that its SINR allows. The gains have one column for each source.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lcg_core.answers.plan import Block, PlanClaim, Unheard
from lcg_core.errors import InputError, TooLargeError, validated
from lcg_core.problem.budget import as_planned
from lcg_core.problem.gains import Gains
from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.problem.terms import Carried, Terms

SLACK = 1e-6  # Time, power and SINR may be off by this share, so that a plan can be written with seven digits.
RATE_SHARE, RATE_BITS = 1e-4, 1e-5  # A stated rate may be off by this share, plus so many bits, for the same reason.
MOST_SNR_DB = 250  # Past this, the rounding of a vector in double precision leaks a noticeable share of the noise.
DEAD_SNR_DB = -50  # A link that is so far under the noise carries 0.00001 bits, and reaches nobody.


@dataclass(frozen=True)
class Setting:
    """A setting is all that the rates of some blocks depend on."""

    gains: Gains
    terms: Terms
    serving: Ints
    channel: Ints

    @classmethod
    def of(cls, gains: Gains, claim: PlanClaim, stated: Mapping[str, Any]) -> Self:
        """The terms are those that are `stated`, and for the rest those that the plan was made for."""
        terms = validated(Terms, claim.own_terms().model_dump(exclude_unset=True) | dict(stated))
        gains = as_planned(gains.by_source(), claim.budget, terms)
        channel = terms.fixed_channels(gains) if claim.channel is None else np.array(claim.channel)
        serving = gains.association() if claim.serving is None else np.array(claim.serving)
        return cls(gains, terms, serving, np.zeros(gains.decibels.shape[1], int) if channel is None else channel)

    def snr(self, links: Ints) -> Floats:
        """Return the linear gains over the noise between some links, with a row for each destination."""
        decibels = self.gains.decibels[links[:, None], self.serving[links]]
        direct = decibels.diagonal() - self.terms.margin_db
        if self.terms.unheard_db is not None:
            decibels[np.isinf(decibels)] = self.terms.unheard_db
        np.fill_diagonal(decibels, direct)
        return np.exp((decibels - self.gains.noise_db) * (math.log(10) / 10))

    def sinr(self, block: Block) -> Floats:
        """Return the SINR of each link in a block of one dimension."""
        senders, vectors = _streams(block)
        received = self.snr(np.array(block.links)) * np.bincount(senders, vectors[:, 0] ** 2)
        signal = received.diagonal().copy()
        np.fill_diagonal(received, 0)
        return signal / (1 + received.sum(axis=1))

    def mcs_rows(self, sinr: Floats) -> Ints:
        """Return the table's best row that each SINR allows, or −1."""
        thresholds, rates = self._table
        allowed = sinr[:, None] >= thresholds * (1 - SLACK)
        return np.where(allowed.any(axis=1), (allowed * rates).argmax(axis=1), -1)

    def rates(self, blocks: Sequence[Block], seconds: float = math.inf) -> Floats:
        """Return each client's rate. The blocks must have no `sending_fault`."""
        rates, deadline = np.zeros(len(self.serving)), time.monotonic() + seconds
        for block in blocks:
            if self.terms.mcs:
                rates[block.links] += block.share * np.append(self._table[1], 0)[self.mcs_rows(self.sinr(block))]
            elif block.dimensions == 1:
                rates[block.links] += block.share * np.log1p(self.sinr(block)) / math.log(2)
            else:
                snr, (senders, vectors) = self.snr(np.array(block.links)), _streams(block)
                for place, link in enumerate(block.links):
                    arriving = np.sqrt(snr[place, senders])[:, None] * vectors
                    bits = _log_determinant(arriving) - _log_determinant(arriving[senders != place])
                    rates[link] += block.share * max(bits, 0) / block.dimensions
                    _keep_to(deadline, seconds)
            _keep_to(deadline, seconds)
        return rates if self.terms.mcs else rates * (self.terms.bandwidth_mhz or 1)

    def value(self, rates: Floats, left_out: Sequence[int] = ()) -> float:
        """Return the objective's value. Clients that are left out, or ask for nothing, do not count."""
        counted, objective = np.ones(len(rates), bool), self.terms.objective
        counted[list(left_out)] = False
        if (traffic := self.terms.demands(self.gains)) is not None:
            counted &= traffic > 0
            rates = rates / np.where(counted, traffic, 1) if objective == "min" else np.minimum(rates, traffic)
        if not len(rates := rates[counted]):
            return 0.0
        if objective == "fair":
            return 0.0 if rates.min() <= 0 else float(2 ** np.log2(rates).mean())
        return float(rates.sum() if objective == "sum" else rates.min())

    def at_weakest_level(self) -> Self | None:
        """Return the worst that blanks among measured levels could hide, unless the terms say what they are."""
        decibels, terms = self.gains.decibels, self.terms
        if not terms.null_is_unheard or terms.unheard_db is not None or np.isfinite(decibels).all():
            return None
        return replace(self, terms=terms.model_copy(update={"unheard_db": self.weakest_db}))

    @property
    def weakest_db(self) -> float:
        decibels, stated = self.gains.decibels, self.terms.weakest_db
        return float(decibels.min(where=np.isfinite(decibels), initial=np.inf)) if stated is None else stated

    def carries(self, rates: Floats) -> NDArray[np.bool_]:
        """Mark the clients that get all of their traffic."""
        traffic = self.terms.demands(self.gains)
        return rates >= (0 if traffic is None else traffic * (1 - SLACK))

    def traffic_verdict(
        self, blocks: Sequence[Block], rates: Floats, left_out: Sequence[int], seconds: float = math.inf
    ) -> tuple[Carried | None, Unheard | None]:
        """Say whether blocks with these rates carry any traffic, and what they are worth if blanks are loud."""
        worst, unheard = rates, None
        if (loudest := self.at_weakest_level()) and (level := loudest.terms.unheard_db) is not None:
            worst = loudest.rates(blocks, seconds)
            unheard = Unheard(level_db=level, value=self.value(worst, left_out))
        if self.terms.traffic is None:
            return None, unheard
        return "yes" if self.carries(worst).all() else "open" if self.carries(rates).all() else "no", unheard

    def sending_fault(self, blocks: Sequence[Block], frame: int | None = None) -> str | None:
        """Name the first reason why these blocks cannot be sent, in a frame of so many slots."""
        clients, sources = self.gains.decibels.shape
        if len(self.serving) != clients or self.serving.min() < 0 or self.serving.max() >= sources:
            return f"'serving' does not name one of the {sources} sources for each of the {clients} links"
        if len(self.channel) != sources:
            return f"'channel' does not name a channel for each of the {sources} sources"
        busy = defaultdict[int, float](float)
        for number, block in enumerate(blocks):
            fault = shape_fault(clients, block) or self._power_fault(block) or (frame and _slots_fault(block, frame))
            if fault:
                return f"block {number} {fault}"
            busy[block.channel] += block.share
        for channel, total in busy.items():
            if total > 1 + SLACK:
                where = f" on channel {channel}" if len(busy) > 1 else ""
                return f"the shares of time{where} add up to {total:.7g}, which is more than 1"
        return None

    def _power_fault(self, block: Block) -> str | None:
        sent = defaultdict[int, list[list[float]]](list)
        for source, precoder in zip(self.serving[block.links].tolist(), block.precoders, strict=True):
            sent[source] += precoder
        lowest = 0 if self.terms.power_range_db is None else 10 ** (-self.terms.power_range_db / 10)
        for source, streams in sent.items():
            norm = math.hypot(*streams[0]) if len(streams) == 1 else float(np.linalg.norm(streams, 2))
            if self.channel[source] != block.channel:
                fault = f"on channel {block.channel}, and it is on channel {self.channel[source]}"
            elif not norm <= 1 + SLACK:
                fault = f"at {norm * norm:.7g} times its full power"
            elif norm * norm < lowest * (1 - SLACK):
                fault = f"more than {self.terms.power_range_db:g} dB below its full power"
            elif self.terms.mcs and (len(streams) > 1 or block.dimensions > 1):
                fault = "more than one stream in one slot, which an MCS table does not allow"
            else:
                continue
            return f"has source {self.gains.source_name(source)} send {fault}"
        return None

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        decibels, rates = np.array(self.terms.table).T
        return 10 ** (decibels / 10), rates


def judge_plan(
    setting: Setting, claim: PlanClaim, seconds: float = math.inf
) -> tuple[float | None, Carried | None, str | None]:
    """Return the value of a plan's blocks if they can be sent, whether they carry the traffic, and any first fault."""
    check_snr(setting.gains, setting.terms)
    slots = claim.frame.slots if claim.frame else None
    if fault := setting.sending_fault(claim.blocks, slots) or _choice_fault(setting, claim):
        return None, None, fault
    value = setting.value(rates := setting.rates(claim.blocks, seconds), claim.left_out)
    carried, _ = setting.traffic_verdict(claim.blocks, rates, claim.left_out, seconds)
    fault = _statement_fault(setting, claim, rates, value) or _traffic_fault(setting, claim, rates, carried, seconds)
    return value, carried, fault


def check_snr(gains: Gains, terms: Terms) -> None:
    """Refuse gains so far over the noise that no rate could be trusted."""
    loudest = max(float(gains.decibels.max()), -math.inf if terms.unheard_db is None else terms.unheard_db)
    if (snr := loudest - gains.noise_db) > MOST_SNR_DB:
        raise InputError(
            f"a gain is {snr:.4g} dB over the noise, and the limit is {MOST_SNR_DB}: "
            "check the noise, and if these are losses in dB, negate them",
            "gains_db",
        )


def unreached(gains: Gains, terms: Terms) -> NDArray[np.bool_]:
    """Mark the clients that get nothing even when their source, or the strongest that they may have, sends alone."""
    return gains.direct_db() - gains.noise_db - terms.margin_db < least_snr_db(terms)


def least_snr_db(terms: Terms) -> float:
    """Return the SNR, after the margin, that a link needs to carry anything."""
    return min(table)[0] - SLACK if (table := terms.table) else DEAD_SNR_DB


def _choice_fault(setting: Setting, claim: PlanClaim) -> str | None:
    """Name a choice of sources, channels or clients that the terms do not allow."""
    gains, terms, serving, channel = setting.gains, setting.terms, setting.serving, setting.channel
    rule = gains.serving or claim.options.get("serving")
    if rule == "strongest" or (rule is None and not gains.is_paired):
        wrong = gains.decibels[np.arange(len(serving)), serving] < gains.decibels.max(axis=1)
    else:
        wrong = (serving != gains.association()) & (rule is None or isinstance(gains.serving, list))
    if wrong.any():
        link = int(wrong.argmax())
        return f"link {gains.link_name(link)} comes from source {gains.source_name(serving[link])}, against 'serving'"
    fixed = terms.fixed_channels(gains)
    if (wrong := (channel < 0) | (channel >= terms.free_channels) if fixed is None else channel != fixed).any():
        source = int(wrong.argmax())
        return f"source {gains.source_name(source)} is on channel {channel[source]}, against 'channels'"
    if claim.left_out:
        served = Gains(gains.decibels, gains.noise_db, serving="any" if rule == "any" else serving.tolist())
        if not terms.skip_unreached or not set(claim.left_out) <= set(np.flatnonzero(unreached(served, terms))):
            return "'left_out' needs 'skip_unreached', and may name only clients that no source reaches"
    return None


def _statement_fault(setting: Setting, claim: PlanClaim, rates: Floats, value: float) -> str | None:
    """Name the first thing that a plan says of itself which is untrue, given the rates that it really has."""
    objective, (clients, sources) = setting.terms.objective, setting.gains.decibels.shape
    if claim.unit not in (None, setting.terms.unit):
        return f"'unit' is {claim.unit!r:.40}, and the rates are in {setting.terms.unit}"
    if len(claim.labels or range(clients)) != clients or len(claim.source_labels or range(sources)) != sources:
        return f"the labels do not name {clients} links and {sources} sources"
    if claim.mcs is not None and Counter(claim.mcs) != Counter(setting.terms.table or ()):
        return "'mcs' is not the request's table"
    if claim.rates is not None:
        if len(claim.rates) != len(rates):
            return f"'rates' has {len(claim.rates)} entries, and there are {len(rates)} links"
        if (wrong := np.flatnonzero(~np.isclose(claim.rates, rates, RATE_SHARE, RATE_BITS))).size:
            link, gets = setting.gains.link_name(wrong[0]), f"{rates[wrong[0]]:.6g} {setting.terms.unit}"
            return f"link {link} gets {gets}, and 'rates' says {claim.rates[wrong[0]]:.6g}"
    if claim.value is not None and not np.isclose(claim.value, value, RATE_SHARE, RATE_BITS):
        return f"the rates have the {objective} value {value:.6g}, and 'value' says {claim.value:.6g}"
    if claim.bound is not None and claim.bound < value * (1 - RATE_SHARE):
        return f"'bound' is {claim.bound:.6g}, which is below the plan's own value of {value:.6g}"
    return None


def _traffic_fault(
    setting: Setting, claim: PlanClaim, rates: Floats, carried: Carried | None, seconds: float
) -> str | None:
    """A plan may doubt more than these gains give reason to, because a request does not show a survey's blanks."""
    true = {"yes": ("yes", "open"), "open": ("open",), "no": ("no", "impossible"), None: ()}
    if claim.carried and claim.carried not in true[carried]:
        return f"'carried' is {claim.carried}, where " + (
            f"the rates give {carried}" if carried else "nothing is asked"
        )
    short = np.setdiff1d(np.flatnonzero(~setting.carries(rates)), claim.left_out)
    if "bottleneck" in claim.model_fields_set and claim.bottleneck is None and short.size:
        return f"'bottleneck' is null, and link {setting.gains.link_name(short[0])} gets less than its traffic"
    if claim.unheard:
        loudest = replace(setting, terms=setting.terms.model_copy(update={"unheard_db": claim.unheard.level_db}))
        check_snr(loudest.gains, loudest.terms)
        value = setting.value(loudest.rates(claim.blocks, seconds), claim.left_out)
        weakest = setting.weakest_db
        if not np.allclose([claim.unheard.level_db, claim.unheard.value], [weakest, value], RATE_SHARE, RATE_BITS):
            return f"'unheard' is not the value at the weakest level that was heard, {weakest:g} dB"
    return None


def shape_fault(links: int, block: Block) -> str | None:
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
