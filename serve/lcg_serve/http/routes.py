"""The routes of the server. Each passes its request on, and the work is done elsewhere."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from lcg.checking import PlanVerification, Verification
from lcg.physical.planning.plan import Plan
from lcg_core.version import VERSION
from lcg_serve.http import schemas
from lcg_serve.http.errors import response
from lcg_serve.http.plan_schemas import GainsInFile, PlanRequest
from lcg_serve.workers.bodies import Batch, Generating, Verifying
from lcg_serve.workers.replies import Reply

PAGE = Path(__file__).parents[1] / "page"
PAGE_POLICY = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}

POSTS: dict[str, tuple[str, Any, Any]] = {
    "solve": ("The best scheme for any request.", schemas.Request, schemas.Result),
    "local-coloring": ("osia, or ovia with more streams. By default by the policy.", schemas.Request, schemas.Result),
    "rank-reduction": ("ssia, or svia with more streams. By default by the policy.", schemas.Request, schemas.Result),
    "batch": ("Many networks in one call. A bad one gets an error in its place.", Batch, schemas.Results),
    "plan": (
        "A plan from gains. With ?name=FILE the body is a file, and the query has the options.",
        PlanRequest,
        Plan,
    ),
    "verify": ("Check a scheme or a plan from anywhere.", Verifying, Verification | PlanVerification),
    "replay": ("The policy's result, with each step of the episode that found it.", schemas.Request, None),
    "generate": ("A random network.", Generating, None),
    "read": ("The network in a file. The query takes its name, and the flags for reading.", None, None),
    "read-gains": ("The gains in a file, as a request for a plan. The query is that of /v1/read.", None, GainsInFile),
}


def create_api(answer: Callable[[str, Request], Awaitable[Reply]]) -> FastAPI:
    """Build the application. `answer` is given the name of each request's route, and the request."""

    def endpoint(route: str) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            return response(await answer(route, request))

        return respond

    api = FastAPI(
        title="LCG",
        summary="Verified schemes for topological interference management.",
        version=VERSION,
        redoc_url=None,
    )
    for route, (summary, body, result) in POSTS.items():
        api.post(
            f"/v1/{route}",
            name=route,
            summary=summary,
            response_model=result,
            responses=schemas.ERRORS,
            openapi_extra=schemas.takes(body),
        )(endpoint(route))
    api.get("/v1/policies", name="policies", summary="The loaded policies, with their provenance.")(
        endpoint("policies")
    )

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
    description = schemas.describe(api)
    api.openapi = lambda: description  # type: ignore[method-assign]
    return api
