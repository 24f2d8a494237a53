"""The OpenAPI description. The routes read raw bodies, so FastAPI cannot work it out from them."""

from typing import Any, Literal

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import models_json_schema

from lcg.checking import BoundClaim
from lcg.options import Options
from lcg.result import Status
from lcg_core.scheme import SchemeName
from lcg_core.spec import NetworkSpec
from lcg_serve.http.errors import MEANINGS
from lcg_serve.http.plan_schemas import PlanRequest
from lcg_serve.workers.bodies import Batch, Generating, Verifying

EXAMPLE: dict[str, Any] = {"messages": 4, "arcs": [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]}
COMPONENT = "#/components/schemas/{model}"


class Request(Options, NetworkSpec):
    """A network and any options, in one flat object."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    name: Any = Field(None, description="Passed through to the result.")
    meta: Any = Field(None, description="Passed through to the result.")


class PolicyUsed(BaseModel):
    name: str
    version: str


class Result(BaseModel):
    format: Literal[1]
    status: Status
    scheme: SchemeName | None
    engine: str | None
    dof: str | None = Field(description="A fraction, such as 2/5.")
    streams: int | None
    dimensions: int | None
    antennas: int
    precoders: list[list[list[int]]] | None = Field(description="By message, then stream.")
    colors: list[list[int]] | None
    bound: BoundClaim
    optimal: bool
    orthogonal: str | None = Field(description="The DoF of the best orthogonal access that turned up.")
    broadcast_rate: str | None = Field(None, description="1/dof, for a request with side_information.")
    seconds: float
    seed: int
    policy: PolicyUsed | None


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


def takes(body: type[BaseModel] | None) -> dict[str, Any]:
    """Describe a route's body, for its `openapi_extra`. None stands for any file."""
    if body is None:
        content: dict[str, Any] = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    else:
        content = {"application/json": {"schema": {"$ref": COMPONENT.format(model=body.__name__)}}}
    return {"requestBody": {"required": True, "content": content}}


def describe(api: FastAPI) -> dict[str, Any]:
    document = get_openapi(title=api.title, version=api.version, summary=api.summary, routes=api.routes)
    _, bodies = models_json_schema(
        [(m, "validation") for m in (Request, Verifying, Batch, Generating, PlanRequest)], ref_template=COMPONENT
    )
    document["components"]["schemas"] |= bodies["$defs"]
    return document
