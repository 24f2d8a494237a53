"""One model of a request's options serves Python, the command line and HTTP."""

import math
import os
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from lcg.solving.engines import ENGINES, MAX_SAMPLES, USUAL_SAMPLES, patient_samples
from lcg_core.errors import InputError
from lcg_core.problem.spec import Integer

MAX_ANTENNAS = 16  # The verifier's matrices grow with the square of this.
MAX_WEIGHT = 1000  # A result has a vector for each unit of weight, and at least as many dimensions.
PROBLEM_KEYS = (
    "antennas",
    "weights",
    "field",
    "scheme",
    "streams",
    "colors",
    "dimensions",
)  # The rest steer the search.

SchemeOption = Literal["best", "tdma", "osia", "ovia", "ssia", "svia"]
SolverOption = Literal["cadical", "gurobi"]


def _listed(value: Any) -> Any:
    """Take an array too, or text with commas, as a flag gives it."""
    if isinstance(value, str):
        return [int(part) if part.strip().isdecimal() and len(part) < 20 else part for part in value.split(",")]
    return value.tolist() if hasattr(value, "tolist") else value


def _prime(field: int) -> int:
    if factor := next((d for d in range(2, math.isqrt(field) + 1) if field % d == 0), None):
        raise ValueError(f"{field} is not a prime. For a field of {factor}^b elements, ask for {factor} and b streams")
    return field


Prime = Annotated[Integer, Field(ge=2, lt=2**31), AfterValidator(_prime)]


class RegionOptions(BaseModel):
    """These say how to search for a region."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    field: Prime | None = Field(None, description="A prime, modulo which the schemes decode.")
    time_limit: float = Field(10, gt=0, strict=True, description="Seconds for one network.")
    seed: Integer = Field(0, ge=0, lt=2**63, description="The same seed gives the same region.")


class Options(BaseModel):
    """These say what is asked of a network, and how to search for it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    scheme: SchemeOption = Field("best", description="The kind of scheme.")
    engine: str = Field(
        "auto", description=f"What searches: {', '.join(ENGINES)}.", json_schema_extra={"enum": list(ENGINES)}
    )
    colors: Integer | None = Field(None, ge=1, le=100_000, description="Use at most this many colours, K.")
    dimensions: Integer | None = Field(None, ge=1, le=100_000, description="Stop at this many dimensions, r.")
    streams: Integer | None = Field(
        None, ge=1, le=64, description="Streams for each message, b. Searched for ovia, svia and best."
    )
    antennas: Integer = Field(1, ge=1, le=MAX_ANTENNAS, description="Receive antennas.")
    weights: Annotated[list[Annotated[Integer, Field(ge=0, le=MAX_WEIGHT)]], BeforeValidator(_listed)] | None = Field(
        None, description="Message v is to get weights[v] times the DoF, as in 2,1,0."
    )
    field: Prime | None = Field(None, description="A prime, modulo which the scheme decodes.")
    time_limit: float = Field(10, gt=0, strict=True, description="Seconds for one network.")
    samples: Integer = Field(
        USUAL_SAMPLES,
        ge=1,
        le=MAX_SAMPLES,
        description="Policy episodes for each target. Given only a time limit, a large network gets more.",
    )
    steps: Integer = Field(32, ge=1, le=100_000, description="The step limit B of a policy episode.")
    policy: str | None = Field(
        None, description="A policy's folder or URI, or over HTTP its name. By default the shipped one."
    )
    solver: SolverOption = Field("cadical", description="What decides the exact models.")
    seed: Integer = Field(0, ge=0, lt=2**63, description="The same seed gives the same result.")

    @property
    def uses_policy(self) -> bool:
        """Say whether the engine is given a policy."""
        when = ENGINES[self.engine].policy
        return when == "always" or (when == "if named" and self.policy is not None)

    @property
    def loads_policy(self) -> bool:
        """Say whether a policy is loaded. One that is named must exist, even where the engine does not use it."""
        return self.policy is not None or self.uses_policy

    def samples_for(self, messages: int) -> int:
        """Return the episodes for each target. A time limit that was given without them lets the policy use it."""
        timed = self.engine == "policy" and {"time_limit", "samples"} & self.model_fields_set == {"time_limit"}
        return patient_samples(messages) if timed else self.samples

    @field_validator("engine")
    @classmethod
    def _known_engine(cls, name: str) -> str:
        if name not in ENGINES:
            raise ValueError(f"input should be one of {', '.join(ENGINES)}, not {name!r:.40}")
        return name

    @field_validator("policy", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.antennas > 1 and not ENGINES[self.engine].several_antennas:
            raise InputError(f"the {self.engine} engine is for one antenna: use auto, search or policy", "antennas")
        if self.antennas > 1 and self.field:
            raise InputError("field: several antennas need generic channels, which a finite field lacks", "field")
        if (self.streams or 1) > 1 and self.scheme in ("tdma", "osia", "ssia"):
            vector = "svia" if self.scheme == "ssia" else "ovia"
            raise InputError(f"{self.scheme} has one stream: ask for {vector} to have {self.streams}", "streams")
        if self.colors and self.scheme in ("ssia", "svia"):
            raise InputError(f"{self.scheme} assigns vectors, not colours: limit 'dimensions' instead", "colors")
        return self
