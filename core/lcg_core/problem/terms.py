"""The terms of a plan: what it is to give the clients, and what the radios can do. Planner and verifier read them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.gains import Gains
from lcg_core.problem.mcs import STANDARDS, USUAL_BANDWIDTH_MHZ, Table
from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.text.wording import counted

Objective = Literal["min", "fair", "sum"]
# Whether a plan carries all the traffic. It is open if that turns on levels that were not heard.
Carried = Literal["yes", "open", "no", "impossible"]

MOST_CHANNELS, MOST_MCS = 256, 64
OF_TABLES = ("traffic_unit", "null_is_unheard", "weakest_db")
Channel = Annotated[int, Field(strict=True, ge=0, lt=MOST_CHANNELS)]
Demand = Annotated[float, Field(strict=True, ge=0, le=1e12)]
Level = tuple[
    Annotated[float, Field(strict=True, ge=-50, le=150)], Annotated[float, Field(strict=True, ge=1e-9, le=1e12)]
]

# These say what was expected, where Pydantic would list a fault for each form that a value may take.
FORMS = {
    "channels": f"a number of channels up to {MOST_CHANNELS}, or a list of each source's, counted from 0",
    "traffic": "a rate for all the clients, or a list of each client's, from 0 to 10^12",
    "mcs": f"{' or '.join(STANDARDS)}, or pairs of an SINR from −50 to 150 dB and a positive rate, as in 4:8.6,16:51.6",
}


class Terms(BaseModel):
    """These say what a plan should give the clients, and what it has to keep to."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    objective: Objective = Field("min", description="Raise the least rate, the rates' geometric mean, or their sum.")
    traffic: str | Demand | list[Demand] | None = Field(
        None, description="The rate that the clients ask for: one number for all, or a list."
    )
    mcs: str | list[Level] | None = Field(
        None, description="802.11ax, 5g-nr, or pairs of SINR in dB and Mbit/s: '4:8.6,16:51.6'. Else Shannon's rate."
    )
    channels: str | Annotated[int, Field(strict=True, ge=1, le=MOST_CHANNELS)] | list[Channel] = Field(
        1, description="How many channels there are, or a list that fixes each source's."
    )
    bandwidth_mhz: float | None = Field(
        None, ge=1e-6, le=1e6, strict=True, description="It multiplies Shannon's rate, or picks a named table's width."
    )
    margin_db: float = Field(0, ge=0, le=100, strict=True, description="Take every wanted signal to be so much weaker.")
    power_range_db: float | None = Field(
        None, ge=0, strict=True, description="A source that sends is at most so far below full power."
    )
    unheard_db: float | None = Field(
        None, strict=True, description="The level of interference where no gain was heard. By default there is none."
    )
    skip_unreached: bool = Field(False, strict=True, description="Leave out the clients that no source reaches.")
    # A table says these itself, so they have no flags.
    traffic_unit: Literal["Mbit/s"] | None = Field(None, description="By default traffic is in the unit of the rates.")
    null_is_unheard: bool = Field(
        False, strict=True, description="A null is a level that was too weak to measure, and not the lack of a link."
    )
    weakest_db: float | None = Field(None, strict=True, description="Such a level is below this, or the least gain.")

    @field_validator("channels", "traffic", "mcs", mode="wrap")
    @classmethod
    def _one_form(cls, value: Any, check: ValidatorFunctionWrapHandler, info: Any) -> Any:
        """As text, a list has commas between its entries, and a pair has a colon."""
        try:
            if isinstance(value, str) and not (info.field_name == "mcs" and value in STANDARDS):
                number = int if info.field_name == "channels" else float
                items = [[*map(number, item.split(":"))] if ":" in item else number(item) for item in value.split(",")]
                return check(items[0] if len(items) == 1 and info.field_name != "mcs" else items)
            return check(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)
        except ValueError:
            raise ValueError(f"this is {FORMS[info.field_name]}, not {value!r:.60}") from None

    @model_validator(mode="after")
    def _usable_table(self) -> Self:
        if isinstance(self.mcs, str) and self._width not in (widths := STANDARDS[self.mcs].widths):
            listed = ", ".join(map(str, widths))
            raise InputError(f"{self.mcs} has widths of {listed} MHz, not {self._width:g}", "bandwidth_mhz")
        if isinstance(self.mcs, list) and not 0 < len(self.mcs) <= MOST_MCS:
            raise TooLargeError(f"an MCS table has 1 to {MOST_MCS} rows, not {len(self.mcs):,}", "mcs")
        return self

    @model_validator(mode="after")
    def _comparable_traffic(self) -> Self:
        if self.traffic is not None and self.traffic_unit not in (None, self.unit):
            raise InputError(
                f"the traffic is in {self.traffic_unit}, and Shannon's rates are in {self.unit}: pass --bandwidth-mhz "
                "for the width of a channel, or --mcs for a table of rates",
                "bandwidth_mhz",
            )
        return self

    @property
    def options(self) -> dict[str, Any]:
        """These are the terms that were set, as a plan repeats them beside its objective."""
        kept = set(Terms.model_fields) - {"objective", *OF_TABLES}
        return self.model_dump(include=kept, exclude_defaults=True)

    @property
    def _width(self) -> float:
        return self.bandwidth_mhz or USUAL_BANDWIDTH_MHZ

    @property
    def width_mhz(self) -> float | None:
        """This is the width of a channel, if it is given or a named table implies it."""
        return self._width if isinstance(self.mcs, str) else self.bandwidth_mhz

    @property
    def table(self) -> Table | None:
        return STANDARDS[self.mcs].table(int(self._width)) if isinstance(self.mcs, str) else self.mcs

    @property
    def unit(self) -> str:
        return "Mbit/s" if self.mcs or self.bandwidth_mhz else "bits per channel use"

    @property
    def free_channels(self) -> int:
        return self.channels if isinstance(self.channels, int) else 1

    def demands(self, gains: Gains) -> Floats | None:
        """Return each client's traffic, if any is stated."""
        if isinstance(self.traffic, list) and len(self.traffic) != len(gains.decibels):
            stated, clients = counted(len(self.traffic), "rate"), counted(len(gains.decibels), "client")
            raise InputError(f"'traffic' has {stated}, for {clients}", "traffic")
        return None if self.traffic is None else np.full(len(gains.decibels), self.traffic, np.float64)

    def fixed_channels(self, gains: Gains) -> Ints | None:
        """Return each source's channel, unless the planner has a choice."""
        sources = gains.decibels.shape[1]
        if not isinstance(self.channels, list):
            return np.zeros(sources, np.int64) if self.channels == 1 else None
        if len(self.channels) != sources:
            stated = counted(len(self.channels), "channel")
            raise InputError(f"'channels' lists {stated}, for {counted(sources, 'source')}", "channels")
        return np.array(self.channels)


def stated_terms(gains: Gains, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the terms that a table states, with those of some options in their place."""
    stated = dict(gains.defaults)
    if "traffic" in stated and options.get("traffic") is None:
        stated["traffic_unit"] = "Mbit/s"
    if gains.has_blanks:
        stated["null_is_unheard"] = True
    return stated | {key: options[key] for key in Terms.model_fields if options.get(key) is not None}
