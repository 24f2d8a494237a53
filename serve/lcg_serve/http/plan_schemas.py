"""These models describe the routes for plans in OpenAPI. A plan describes itself."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from lcg.physical.planning.options import PlanOptions

EXAMPLE: dict[str, Any] = {"gains_db": [[-70, -75], [None, -72]], "noise_db": -120, "objective": "min"}


class GainsRequest(BaseModel):
    """These are a network's gains at full power."""

    gains_db: list[list[float | None]] = Field(description="[j][i] is from source i to destination j. Null is no link.")
    noise_db: float = Field(0, description="The noise, on the same scale.")


class PlanRequest(PlanOptions, GainsRequest):
    """A request for a plan has gains and any options, in one flat object."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    name: Any = Field(None, description="Passed through to the plan.")
    meta: Any = Field(None, description="Passed through to the plan.")


class Layout(BaseModel):
    """These are the links' ends, in metres."""

    sources: list[list[float]]
    destinations: list[list[float]]


class GainsInFile(BaseModel):
    request: GainsRequest
    labels: list[str] | None
    positions: Layout | None = Field(description="Null unless the gains were worked out from positions.")
    notes: list[str] = Field(description="How the file was read, and any doubts.")
