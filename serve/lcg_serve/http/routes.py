"""This is the table of routes, and the application that is built from it. The handlers do the work."""

import re
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, NamedTuple

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from lcg.solving.results.claims import RegionClaim
from lcg.solving.results.verdict import PlanVerification, Verification
from lcg_core.errors import InputError
from lcg_core.version import VERSION
from lcg_planning.plan import Plan
from lcg_serve.handlers import brief_attempt, networks, planning, solving, tasks, verifying
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.replies import Reply
from lcg_serve.http import schemas

PAGE = Path(__file__).parents[1] / "page"
PAGE_POLICY = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}


class Route(NamedTuple):
    """`body` and `result` describe a route in OpenAPI, and no `body` stands for a file."""

    summary: str
    handler: Callable[[Call], Reply]
    body: Any
    result: Any = None


SOLVING = solving.solve, schemas.Request, schemas.Result

# Each is `POST /v1/NAME`.
ROUTES = {
    "solve": Route("The best scheme for any request.", *SOLVING),
    "local-coloring": Route("osia, or ovia with more streams. By default by the policy.", *SOLVING),
    "rank-reduction": Route("ssia, or svia with more streams. By default by the policy.", *SOLVING),
    "batch": Route(
        "Many networks. A bad one gets an error in its place.", solving.batch, solving.Batch, schemas.Results
    ),
    "region": Route(
        "All the DoF that up to 8 messages can have together.", solving.region, schemas.RegionRequest, RegionClaim
    ),
    "plan": Route("A plan from gains. With ?name=FILE the body is a file.", planning.plan, schemas.PlanRequest, Plan),
    "verify": Route(
        "Check a scheme, a region or a plan.", verifying.verify, verifying.Verifying, Verification | PlanVerification
    ),
    "tasks/{policy}": Route(
        "A checked solution of the task that a policy was trained on.", tasks.solve, tasks.TaskRequest, schemas.Solution
    ),
    "replay": Route("The policy's result, with each step of its episode.", solving.replay_episode, schemas.Request),
    "code": Route("A scheme's transmissions, and how each receiver decodes.", solving.code, verifying.VerifyingScheme),
    "schedule": Route("A plan's schedule, as the text of a CSV file.", planning.schedule, planning.Scheduling),
    "generate": Route("A random network.", networks.generate, networks.Generating),
    "read": Route("The network in a file. The query takes its name, and the flags for reading.", networks.read, None),
    "read-gains": Route(
        "The gains in a file, with the query of /v1/plan.", planning.read_gains, None, schemas.GainsInFile
    ),
}


def handle(call: Call) -> Reply:
    try:
        return ROUTES[call.route].handler(call)
    except InputError as error:
        return Reply.refusing(error)


def may_be_short(call: Call) -> bool:
    return ROUTES[call.route].handler is solving.solve and len(call.body) <= brief_attempt.MOST_BODY_BYTES


def response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, HEADERS.get(reply.status), reply.media_type)


def create_api(answer: Callable[[str, Request], Awaitable[Reply]]) -> FastAPI:
    """Build the application. `answer` is given the name of each request's route, and the request."""

    def endpoint(route: str) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            return response(await answer(route, request))

        return respond

    summary = "Verified schemes for topological interference management."
    api = FastAPI(title="LCG", summary=summary, version=VERSION, redoc_url=None)
    for name, route in ROUTES.items():
        described = schemas.of_route(route.body, route.result)
        described["openapi_extra"]["parameters"] = [
            {"name": part, "in": "path", "required": True, "schema": {"type": "string"}}
            for part in re.findall(r"\{(\w+)\}", name)
        ]
        api.post(f"/v1/{name}", name=name, summary=route.summary, **described)(endpoint(name))
    api.get("/v1/policies", name="policies", summary="The loaded policies, and their training.")(endpoint("policies"))
    api.get("/metrics", name="metrics", summary="For Prometheus.", response_class=PlainTextResponse)(
        endpoint("metrics")
    )

    # Where `lcg_serve.health` is deployed too, it takes this route.
    @api.get("/healthz", summary="Readiness: a replica takes requests only once it is warm.")
    async def healthz() -> dict[str, str]:
        return {"status": "ok"}

    @api.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(PAGE / "index.html", headers=PAGE_POLICY)

    @api.get("/plan", include_in_schema=False)
    async def plan_page() -> FileResponse:
        return FileResponse(PAGE / "plan.html", headers=PAGE_POLICY)

    @api.exception_handler(HTTPException)
    async def in_our_format(_: Request, error: HTTPException) -> Response:
        refusal = response(Reply.error(error.status_code, error.detail.lower()))
        refusal.headers.update(error.headers or {})
        return refusal

    api.mount("/page", StaticFiles(directory=PAGE))
    description = schemas.describe(api, [route.body for route in ROUTES.values() if route.body])
    api.openapi = lambda: description  # type: ignore[method-assign]
    return api
