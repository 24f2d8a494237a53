"""The HTTP face: routes and their description. The work is elsewhere."""

from collections.abc import Awaitable, Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from lcg.checking import Verification
from lcg_serve import schema
from lcg_serve.desk import Batch, Generating, Verifying
from lcg_serve.door import Door
from lcg_serve.replies import Reply

PAGE = Path(__file__).parent / "page"
PAGE_POLICY = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}

POSTS: dict[str, tuple[str, Any, Any]] = {
    "solve": ("The best scheme for any request.", schema.Request, schema.Result),
    "local-coloring": ("osia, or ovia with more streams. By default by the policy.", schema.Request, schema.Result),
    "rank-reduction": ("ssia, or svia with more streams. By default by the policy.", schema.Request, schema.Result),
    "batch": ("Many networks in one call. A bad one gets an error in its place.", Batch, schema.Results),
    "verify": ("Check a scheme from anywhere.", Verifying, Verification),
    "replay": ("The policy's result, with each step of the episode that found it.", schema.Request, None),
    "generate": ("A random network.", Generating, None),
    "read": ("The network in a file. The query takes its name, and the flags for reading.", None, None),
}


def create_api(door: Door) -> FastAPI:
    api = FastAPI(
        title="LCG",
        summary="Verified schemes for topological interference management.",
        version=version("lcg-tim"),
        redoc_url=None,
    )
    for route, (summary, body, result) in POSTS.items():
        api.post(
            f"/v1/{route}",
            name=route,
            summary=summary,
            response_model=result,
            responses=schema.ERRORS,
            openapi_extra=schema.takes(body),
        )(_endpoint(door, route))
    api.get("/v1/policies", name="policies", summary="The loaded policies, with their provenance.")(
        _endpoint(door, "policies")
    )

    api.get("/metrics", name="metrics", summary="For Prometheus.", response_class=PlainTextResponse)(
        _endpoint(door, "metrics")
    )

    @api.get("/healthz", summary="Readiness: a replica takes requests only once it is warm.")
    async def healthz() -> dict[str, str]:
        return {"status": "ok"}

    @api.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(PAGE / "index.html", headers=PAGE_POLICY)

    @api.exception_handler(HTTPException)
    async def in_our_format(_: Request, error: HTTPException) -> Response:
        response = Reply.error(error.status_code, error.detail.lower()).response()
        response.headers.update(error.headers or {})
        return response

    api.mount("/page", StaticFiles(directory=PAGE))
    description = schema.describe(api)
    api.openapi = lambda: description  # type: ignore[method-assign]
    return api


def _endpoint(door: Door, route: str) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        return (await door.answer(route, request.headers.get("authorization", ""), request)).response()

    return endpoint
