"""Simulate a scheme's rate against SNR, beside equal time slots on the same topology."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from lcg.solving.physical.air import Air, Receiver
from lcg.solving.physical.beams import conditioned_precoders, unit_precoders
from lcg.solving.request import check_over_the_air, stated_network
from lcg.solving.results.checking import Claim, checked_scheme
from lcg.solving.results.result import Result
from lcg.solving.solve import solve
from lcg_core.errors import InputError, TooLargeError, fields_of, validated
from lcg_core.problem.propagation import Floats
from lcg_core.text.wording import markdown_table
from lcg_formats.reading import as_document

MOST_POINTS = 1000  # A curve with more SNRs than this is a mistake in the step.
MOST_WORK = 10**11  # Messages times draws times the cube of the dimensions. That takes at least a quarter of an hour.
COLORING_SECONDS = 5  # The equal slots come from a colouring, which is nearly always exact within this time.
GIVEN_GAINS = "the given gains"
POWER_NOTE = (
    "The baseline is equal time slots from a colouring of the same topology, without power control.\n"
    "Both send at the same mean power, so a message is louder than that while it has its turn."
)
PLAN_HINT = (
    "On known gains, time sharing with power control often gives far more than either. "
    "`lcg plan` finds it, with no threshold."
)


class InvalidSchemeError(InputError):
    """The scheme does not decode on this network."""


class Conditions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    snr_db: list[Annotated[float, Field(ge=-100, le=200)]] = Field(min_length=1, max_length=MOST_POINTS)
    receiver: Receiver
    draws: int = Field(ge=1, le=100_000)
    fading: bool | None
    condition: bool
    seed: int = Field(ge=0)


@dataclass(frozen=True, kw_only=True)
class Rates:
    """These are the worst message's mean bits per channel use, with the scheme and with equal time slots.

    Past `crossover_db` the scheme stays ahead of those slots. That says nothing of slots with power control.
    """

    format: int = 1
    snr_db: list[float]
    rate: list[float]
    orthogonal_rate: list[float]
    crossover_db: float | None
    dof: Fraction
    orthogonal_dof: Fraction
    receiver: Receiver
    channel: str
    draws: int
    seed: int

    @property
    def on_gains(self) -> bool:
        """Say whether the channel was a network's own gains."""
        return self.channel.startswith(GIVEN_GAINS)

    def to_json(self) -> str:
        return json.dumps(vars(self), separators=(",", ":"), default=str)

    def __str__(self) -> str:
        header = ["SNR (dB)", f"This scheme, DoF {self.dof}", f"Equal slots, DoF {self.orthogonal_dof}"]
        rows = [
            [f"{s:g}", f"{a:.3f}", f"{b:.3f}"]
            for s, a, b in zip(self.snr_db, self.rate, self.orthogonal_rate, strict=True)
        ]
        if self.crossover_db is None:
            verdict = "The scheme is not ahead of equal slots at the top of this range."
        elif self.crossover_db == min(self.snr_db):
            verdict = "The scheme is ahead of equal slots over this whole range."
        else:
            verdict = f"The scheme is ahead of equal slots from {self.crossover_db:.1f} dB."
        caption = f"Worst message, bits per channel use: {self.receiver.upper()}, {self.channel}, {self.draws} draws."
        closing = [verdict, POWER_NOTE, PLAN_HINT] if self.on_gains else [verdict, POWER_NOTE]
        return "\n".join([caption, "", markdown_table(header, rows), "", *closing])


def simulate(
    network: Any,
    result: Result | Mapping[str, Any],
    snr_db: Sequence[float] = range(0, 61, 10),
    *,
    receiver: Receiver = "mmse",
    draws: int = 500,
    fading: bool | None = None,
    condition: bool = True,
    seed: int = 0,
) -> Rates:
    """Send a scheme over Rayleigh fading, or over the gains that its network was cut from.

    The SNR is that of a direct link: with gains, of the median one. Gains fade only if `fading` says so.
    `condition=False` sends the integer vectors as they are, at unit power.
    """
    given = {"receiver": receiver, "draws": draws, "fading": fading, "condition": condition, "seed": seed}
    conditions = validated(Conditions, {"snr_db": np.atleast_1d(snr_db).tolist(), **given})
    document, claim = as_document(network), validated(Claim, fields_of(result))
    check_over_the_air(stated_network(document, claim.weights, claim.field))
    try:
        antennas = checked_scheme(document, claim).options.antennas
    except InputError as error:
        raise InvalidSchemeError(str(error)) from None
    integers = np.array(claim.precoders)
    if len(integers) * conditions.draws * integers.shape[2] ** 3 > MOST_WORK:
        raise TooLargeError(
            f"{len(integers):,} messages × {conditions.draws:,} draws × {integers.shape[2]:,}³ dimensions "
            f"is above {MOST_WORK:.0e}, which is the most that is simulated",
            "draws",
        )
    decibels = document.gains.decibels if document.gains else None
    gains = None if decibels is None else 10 ** ((decibels - np.median(decibels.diagonal())) / 10)
    fading = gains is None if conditions.fading is None else conditions.fading
    air = Air(document.network, antennas, gains, fading, conditions.draws, conditions.seed)
    precoders = conditioned_precoders(air.network, integers, antennas) if condition else unit_precoders(integers)
    orthogonal = solve(document.network, scheme="tdma", antennas=antennas, time_limit=COLORING_SECONDS, seed=seed)
    slots, snr = unit_precoders(np.array(orthogonal.precoders)), np.array(conditions.snr_db)
    ours, theirs = (air.worst_rate(sent, snr, receiver) for sent in (precoders, slots))
    return Rates(
        snr_db=conditions.snr_db,
        rate=ours.round(6).tolist(),
        orthogonal_rate=theirs.round(6).tolist(),
        crossover_db=_crossover(snr, ours - theirs),
        dof=Fraction(*integers.shape[1:]),
        orthogonal_dof=Fraction(1, slots.shape[1]),
        receiver=receiver,
        channel=_channel_in_words(air),
        draws=conditions.draws,
        seed=conditions.seed,
    )


def parse_snr(text: str) -> list[float]:
    """Read `START:STOP:STEP`, with both ends, or values with commas between."""
    try:
        if ":" not in text:
            return [float(value) for value in text.split(",")]
        start, stop, step = map(float, text.split(":"))
        if step > 0 and 0 <= (steps := (stop - start) / step) < MOST_POINTS:
            return (start + step * np.arange(int(steps + 1e-9) + 1)).round(9).tolist()
    except ValueError:
        pass
    raise InputError(
        f"--snr {text}: write START:STOP:STEP in dB, rising, with up to {MOST_POINTS} points, as in 0:60:10"
    )


def _crossover(snr: Floats, lead: Floats) -> float | None:
    snr, lead = snr[order := np.argsort(snr)], lead[order]
    behind = np.flatnonzero(lead <= 1e-6)
    if not len(behind):
        return float(snr[0])
    if (last := behind[-1]) == len(snr) - 1:
        return None
    return round(float(np.interp(0, lead[last : last + 2], snr[last : last + 2])), 2)


def _channel_in_words(air: Air) -> str:
    if air.gains is None:
        return "Rayleigh fading" if air.fading else "unit gains"
    return f"{GIVEN_GAINS} with Rayleigh fading" if air.fading else GIVEN_GAINS
