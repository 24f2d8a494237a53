"""A middleware for Serve's proxy. The application works without it, but slower.

It sends small requests on in convoys, and refuses overload before that costs a replica anything.
"""

import asyncio
import os
import uuid
from collections.abc import Callable
from typing import Any

from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from lcg_core.errors import InputError
from lcg_serve.convoy import Departures, Member, Replies
from lcg_serve.door import TOKEN_VARIABLE, authorized, read_body
from lcg_serve.replies import Reply

APPLICATION = "lcg"
ROOM_VARIABLE = "LCG_GATE_ROOM"
REQUEST_ID = "x-request-id"
QUICK_ROUTES = ("solve", "local-coloring", "rank-reduction")
SMALL_BYTES = 32_000


def environment(room: int) -> dict[str, str]:
    """With these variables, a cluster's proxy lets in `room` requests at a time."""
    return {"RAY_SERVE_HTTP_PROXY_CALLBACK_IMPORT_PATH": f"{__name__}.middlewares", ROOM_VARIABLE: str(room)}


def middlewares() -> list[Middleware]:
    from ray.util.metrics import Counter

    refusals = Counter("lcg_refusals", "Requests that the gate had no room or no replica for.", ("code",))

    def refused(status: int) -> None:
        refusals.inc(tags={"code": str(status)})

    room, token = int(os.environ[ROOM_VARIABLE]), os.environ.get(TOKEN_VARIABLE)
    return [Middleware(Gate, Departures(_Road().travel, refused), room, token, refused)]


class Gate:
    def __init__(
        self, app: ASGIApp, departures: Departures, room: int, token: str | None, refused: Callable[[int], None]
    ) -> None:
        self._app, self._departures, self._token, self._refused = app, departures, token, refused
        self._room, self._inside = room, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not scope["path"].startswith("/v1/"):
            return await self._app(scope, receive, send)
        request = Request(scope, receive)
        if not authorized(authorization := request.headers.get("authorization", ""), self._token):
            return await self._app(scope, receive, send)  # It is refused there, and takes no room here.
        identity = request.headers.get(REQUEST_ID) or str(uuid.uuid4())
        if self._inside >= self._room:
            self._refused(429)
            return await _respond(Reply.full(self._room), identity, request, send)
        self._inside += 1
        try:
            if (route := scope["path"].removeprefix("/v1/")) not in QUICK_ROUTES or not _is_small(request):
                return await self._app(scope, receive, send)
            reply = await self._in_convoy(route, request, authorization, identity)
            return await _respond(reply, identity, request, send)
        finally:
            self._inside -= 1

    async def _in_convoy(self, route: str, request: Request, authorization: str, identity: str) -> Reply:
        try:
            body = await read_body(request, SMALL_BYTES)
        except InputError as error:
            return Reply.refusing(error)
        return await self._departures.carry(Member(route, body, authorization, identity))


class _Road:
    """To the application's `Front`. A handle over gRPC is quicker than the proxy's own way there."""

    def __init__(self) -> None:
        self._front: Any = None

    async def travel(self, members: list[Member]) -> Replies:
        if self._front is None:
            from ray import serve

            handle = await asyncio.to_thread(serve.get_app_handle, APPLICATION)
            self._front = handle.options(method_name="convoy", stream=True, _by_reference=False)
        response = self._front.remote(members)
        try:
            async for replies in response:
                yield replies
        except asyncio.CancelledError:
            response.cancel()  # Or it would stay in the handle's queue.
            raise


def _is_small(request: Request) -> bool:
    stated = "" if "transfer-encoding" in request.headers else request.headers.get("content-length", "")
    return stated.isdecimal() and len(stated) < 10 and int(stated) <= SMALL_BYTES


async def _respond(reply: Reply, identity: str, request: Request, send: Send) -> None:
    (response := reply.response()).headers[REQUEST_ID] = identity
    await response(request.scope, request.receive, send)
