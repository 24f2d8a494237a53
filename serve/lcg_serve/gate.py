"""A middleware for Serve's proxy. The application works without it, but slower.

It sends small requests on in convoys, and refuses overload before that costs a replica anything.
"""

import asyncio
import hmac
import os
import uuid

from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lcg_serve.convoy import Departures
from lcg_serve.replies import Reply

TOKEN_VARIABLE = "LCG_TOKEN"
ROOM_VARIABLE = "LCG_GATE_ROOM"
REQUEST_ID = "x-request-id"
SMALL_BYTES = 32_000
SECONDS_TO_SEND = 30


def environment(room: int) -> dict[str, str]:
    """With these variables, a cluster's proxy lets in `room` requests at a time."""
    return {"RAY_SERVE_HTTP_PROXY_CALLBACK_IMPORT_PATH": f"{__name__}.middlewares", ROOM_VARIABLE: str(room)}


def middlewares() -> list[Middleware]:
    return [Middleware(Gate, int(os.environ[ROOM_VARIABLE]), os.environ.get(TOKEN_VARIABLE))]


def authorized(request: Request, token: str | None) -> bool:
    shown = request.headers.get("authorization", "").encode("latin-1")
    return not token or hmac.compare_digest(shown, f"Bearer {token}".encode())


class Gate:
    def __init__(self, app: ASGIApp, room: int, token: str | None = None) -> None:
        self._app, self._room, self._token, self._inside = app, room, token, 0
        self._departures = Departures(app)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not scope["path"].startswith("/v1/"):
            return await self._app(scope, receive, send)
        if not authorized(request := Request(scope, receive), self._token):
            return await self._app(scope, receive, send)  # It is refused there, and takes no room here.
        if self._inside >= self._room:
            return await Reply.full(self._room).response()(scope, receive, _identified(scope, send))
        self._inside += 1
        try:
            if _is_small(request):
                await self._in_convoy(request, _identified(scope, send))
            else:
                await self._app(scope, receive, send)
        finally:
            self._inside -= 1

    async def _in_convoy(self, request: Request, send: Send) -> None:
        try:
            async with asyncio.timeout(SECONDS_TO_SEND):
                body = await request.body()
        except (TimeoutError, ClientDisconnect):
            await Reply.cut_off().response()(request.scope, request.receive, send)
        else:
            await self._departures.carry(request.scope, body, request.receive, send)


def _is_small(request: Request) -> bool:
    stated = "" if "transfer-encoding" in request.headers else request.headers.get("content-length", "")
    return stated.isdecimal() and len(stated) < 10 and int(stated) <= SMALL_BYTES


def _identified(scope: Scope, send: Send) -> Send:
    """Give the request an id if it has none, and return it with the response, as Serve does behind the gate."""
    identity = MutableHeaders(scope=scope).setdefault(REQUEST_ID, str(uuid.uuid4()))

    async def sending(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message)[REQUEST_ID] = identity
        await send(message)

    return sending
