"""The OpenAPI description. The routes read raw bodies, so FastAPI cannot work it out from them."""

from typing import Any, Literal

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import models_json_schema

from lcg.solving.options import Options, RegionOptions
from lcg.solving.results.claims import BoundClaim, Within
from lcg.solving.results.result import Status
from lcg_core.answers.scheme import SchemeName
from lcg_core.problem.gains import Serving
from lcg_core.problem.spec import NetworkSpec
from lcg_formats.requests import Names
from lcg_planning.options import PlanOptions

EXAMPLE: dict[str, Any] = {"messages": 4, "arcs": [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]}
PLAN_EXAMPLE: dict[str, Any] = {"gains_db": [[-70, -75], [None, -72]], "noise_db": -120, "objective": "min"}
COMPONENT = "#/components/schemas/{model}"
MEANINGS = {
    400: "The body is not JSON.",
    401: "The bearer token is missing or wrong.",
    403: "The request came from another machine or site, and the server has no token.",
    413: "The request is over a limit.",
    422: "A field is wrong.",
    429: "The queue is full. Try again after Retry-After seconds.",
    503: "The server cannot take the request now.",
}


class Named(BaseModel):
    name: Any = Field(None, description="Passed through to the answer.")
    meta: Any = Field(None, description="Passed through to the answer.")


class Request(Named, Names, Options, NetworkSpec):
    """A network and any options, in one flat object."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})


class RegionRequest(Named, Names, RegionOptions, NetworkSpec):
    """A request for a region has a network and any options, in one flat object."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})


class GainsRequest(BaseModel):
    """These are a network's gains at full power."""

    gains_db: list[list[float | None]] = Field(description="[j][i] is from source i to destination j. Null is no link.")
    noise_db: float = Field(0, description="The noise, on the same scale.")
    power_dbm: float | None = Field(None, description="A source's full transmit power.")
    serving: Serving | None = Field(None, description="Each client's source, or how it is chosen.")
    labels: list[str] | None = Field(None, description="The names of the rows.")
    source_labels: list[str] | None = Field(None, description="The names of the columns.")


class PlanRequest(Named, PlanOptions, GainsRequest):
    """A request for a plan has gains and any options, in one flat object."""

    model_config = ConfigDict(json_schema_extra={"examples": [PLAN_EXAMPLE]})


class GainsInFile(BaseModel):
    request: GainsRequest = Field(description="It also has the file's other keys.")
    stated: dict[Literal["noise", "power_dbm", "serving"], float | str | None] = Field(
        description="What the file itself states. With ?override=true, the query's values take the place of these."
    )
    labels: list[str] | None
    positions: dict[Literal["sources", "destinations"], list[list[float]]] | None = Field(description="In metres.")
    notes: list[str] = Field(description="How the file was read, and any doubts.")


class PolicyUsed(BaseModel):
    name: str
    version: str


class Result(Names):
    format: Literal[1]
    status: Status
    scheme: SchemeName | None
    engine: str | None
    dof: str | None = Field(description="A fraction, such as 2/5.")
    streams: int | None
    dimensions: int | None
    antennas: int
    weights: list[int] | None = None
    field: int | None = None
    precoders: list[list[list[int]]] | None = Field(description="By message, then stream.")
    colors: list[list[int]] | None
    bound: BoundClaim
    optimal: bool
    best_of_kind: bool
    within: Within | None = None
    orthogonal: str | None = Field(description="The DoF of the best time sharing that was found.")
    orthogonal_optimal: bool = Field(description="Whether it is proved that no time sharing is better.")
    broadcast_rate: str | None = Field(None, description="1/dof, for a request with side_information.")
    seconds: float
    seed: int
    policy: PolicyUsed | None


class Solution(Named):
    format: Literal[1]
    status: Literal["solved", "not_found"]
    choices: list[int] | None = Field(description="Each message's candidate. They have passed the task's check.")
    score: float | None
    seconds: float
    seed: int
    policy: PolicyUsed


class Fault(BaseModel):
    status: int
    field: str | None
    message: str


class Error(BaseModel):
    error: Fault


class Results(BaseModel):
    results: list[Result | Error]


ERRORS: dict[int | str, dict[str, Any]] = {
    status: {"model": Error, "description": meaning} for status, meaning in MEANINGS.items()
}


def of_route(body: type[BaseModel] | None, result: Any) -> dict[str, Any]:
    """Return the arguments by which FastAPI describes a route. A body of None stands for any file."""
    if body is None:
        content: dict[str, Any] = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    else:
        content = {"application/json": {"schema": {"$ref": COMPONENT.format(model=body.__name__)}}}
    taken = {"requestBody": {"required": True, "content": content}}
    return {"response_model": result, "responses": ERRORS, "openapi_extra": taken}


def describe(api: FastAPI, bodies: list[type[BaseModel]]) -> dict[str, Any]:
    document = get_openapi(title=api.title, version=api.version, summary=api.summary, routes=api.routes)
    _, schemas = models_json_schema([(body, "validation") for body in bodies], ref_template=COMPONENT)
    document["components"]["schemas"] |= schemas["$defs"]
    return document
