"""A middleware for Serve's proxy. The application works without it, but slower.

A replica fetches a request's body from the proxy in a call of its own, which doubles the latency. So the gate
sends a small body along with the request. It also refuses overload before that costs a replica anything.
"""

import asyncio
import os

from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Receive, Scope, Send

from lcg_serve.replies import Reply

ROOM_VARIABLE = "LCG_GATE_ROOM"
BODY = "lcg.body"  # Its key in the ASGI scope
SMALL_BYTES = 32_000
SECONDS_TO_SEND = 30


def environment(room: int) -> dict[str, str]:
    """With these variables, a cluster's proxy lets in `room` requests at a time."""
    return {"RAY_SERVE_HTTP_PROXY_CALLBACK_IMPORT_PATH": f"{__name__}.middlewares", ROOM_VARIABLE: str(room)}


def middlewares() -> list[Middleware]:
    return [Middleware(Gate, int(os.environ[ROOM_VARIABLE]))]


def body_from_gate(request: Request) -> bytes | None:
    """For a replica, before it first waits: by then Serve would have asked the proxy for the body anyway."""
    if BODY in request.scope:
        request.receive._receive_asgi_messages = lambda _: asyncio.Future()  # type: ignore[attr-defined]
    return request.scope.get(BODY)


class Gate:
    def __init__(self, app: ASGIApp, room: int) -> None:
        self._app, self._room, self._inside = app, room, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not scope["path"].startswith("/v1/"):
            return await self._app(scope, receive, send)
        if self._inside >= self._room:
            return await Reply.full(self._room).response()(scope, receive, send)
        self._inside += 1
        try:
            request = Request(scope, receive)
            stated = request.headers.get("content-length", "")
            if stated.isdecimal() and int(stated[:18]) <= SMALL_BYTES:
                try:
                    async with asyncio.timeout(SECONDS_TO_SEND):
                        scope[BODY] = await request.body()
                except (TimeoutError, ClientDisconnect):
                    return await Reply.cut_off().response()(scope, receive, send)
            return await self._app(scope, receive, send)
        finally:
            self._inside -= 1
