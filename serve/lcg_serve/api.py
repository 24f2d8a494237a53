"""The HTTP face: routes, the token, the body's size and the queue. The work is elsewhere."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from lcg.checking import Verification
from lcg_core.errors import InputError
from lcg_serve import schema
from lcg_serve.desk import Batch, Generating, Verifying
from lcg_serve.gate import SECONDS_TO_SEND, authorized
from lcg_serve.guards import at_most
from lcg_serve.replies import Reply
from lcg_serve.settings import Limits

PAGE = Path(__file__).parent / "page"
PAGE_POLICY = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}

Dispatch = Callable[[str, bytes, dict[str, Any]], Awaitable[Reply]]
Endpoint = Callable[[Request], Awaitable[Response]]
Record = Callable[[str, Reply, float], None]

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


def create_api(dispatch: Dispatch, record: Record, limits: Limits, token: str | None) -> FastAPI:
    api = FastAPI(
        title="LCG",
        summary="Verified schemes for topological interference management.",
        version=version("lcg-tim"),
        redoc_url=None,
    )
    door = _Door(dispatch, record, limits, token)
    for route, (summary, body, result) in POSTS.items():
        api.post(
            f"/v1/{route}",
            name=route,
            summary=summary,
            response_model=result,
            responses=schema.ERRORS,
            openapi_extra=schema.takes(body),
        )(door.endpoint(route))
    api.get("/v1/policies", name="policies", summary="The loaded policies, with their provenance.")(
        door.endpoint("policies")
    )

    api.get("/metrics", name="metrics", summary="For Prometheus.", response_class=PlainTextResponse)(
        door.endpoint("metrics")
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

    api.add_middleware(_shortcut, {f"/v1/{route}": door.endpoint(route) for route in POSTS})
    api.mount("/page", StaticFiles(directory=PAGE))
    description = schema.describe(api)
    api.openapi = lambda: description  # type: ignore[method-assign]
    return api


def _shortcut(app: ASGIApp, endpoints: dict[str, Endpoint]) -> ASGIApp:
    """Straight to an endpoint that takes nothing but the request. FastAPI's way there is longer than most solves."""

    async def call(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and (endpoint := endpoints.get(scope["path"])):
            await (await endpoint(Request(scope, receive)))(scope, receive, send)
        else:
            await app(scope, receive, send)

    return call


class _Door:
    def __init__(self, dispatch: Dispatch, record: Record, limits: Limits, token: str | None) -> None:
        self._dispatch, self._record, self._limits = dispatch, record, limits
        self._token, self._inside = token, 0

    def endpoint(self, route: str) -> Endpoint:
        async def endpoint(request: Request) -> Response:
            began = time.monotonic()
            reply = await self._admit(route, request)
            # Once the response has left.
            asyncio.get_running_loop().call_later(0.002, self._record, route, reply, time.monotonic() - began)
            return reply.response()

        return endpoint

    async def _admit(self, route: str, request: Request) -> Reply:
        if not authorized(request, self._token):
            return Reply.error(401, "this server needs its token: send 'Authorization: Bearer TOKEN'", "authorization")
        if self._inside >= self._limits.queue:
            return Reply.full(self._limits.queue)
        self._inside += 1
        try:
            try:
                async with asyncio.timeout(SECONDS_TO_SEND):
                    body = await self._body(request)
            except (TimeoutError, ClientDisconnect):
                return Reply.cut_off()
            except InputError as error:
                return Reply.refusing(error)
            return await self._dispatch(route, body, dict(request.query_params) if route == "read" else {})
        finally:
            self._inside -= 1

    async def _body(self, request: Request) -> bytes:
        """A chunked body states no length, so count as it comes."""
        if (stated := request.headers.get("content-length", "")).isdecimal():
            at_most(int(stated[:18]), self._limits.body_bytes, "body", "bytes in the body")
        body = bytearray()
        async for chunk in request.stream():
            at_most(len(body) + len(chunk), self._limits.body_bytes, "body", "bytes in the body")
            body += chunk
        return bytes(body)
