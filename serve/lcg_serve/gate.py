"""A middleware for Serve's proxy. The application works without it, but slower.

A replica fetches a request's body from the proxy in a call of its own, which doubles the latency. So the gate
sends a small body along with the request. It also refuses overload before that costs a replica anything.
"""

import asyncio
import hmac
import os

from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Receive, Scope, Send

from lcg_serve.replies import Reply

TOKEN_VARIABLE = "LCG_TOKEN"
ROOM_VARIABLE = "LCG_GATE_ROOM"
BODY = "lcg.body"  # Its key in the ASGI scope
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


def body_from_gate(request: Request) -> bytes | None:
    """For a replica, before it first waits: by then Serve would have asked the proxy for the body anyway."""
    if BODY in request.scope:
        request.receive._receive_asgi_messages = lambda _: asyncio.Future()  # type: ignore[attr-defined]
    return request.scope.get(BODY)


class Gate:
    def __init__(self, app: ASGIApp, room: int, token: str | None = None) -> None:
        self._app, self._room, self._token, self._inside = app, room, token, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not scope["path"].startswith("/v1/"):
            return await self._app(scope, receive, send)
        if not authorized(request := Request(scope, receive), self._token):
            return await self._app(scope, receive, send)  # It is refused there, and takes no room here.
        if self._inside >= self._room:
            return await Reply.full(self._room).response()(scope, receive, send)
        self._inside += 1
        try:
            stated = "" if "transfer-encoding" in request.headers else request.headers.get("content-length", "")
            if stated.isdecimal() and len(stated) < 10 and int(stated) <= SMALL_BYTES:
                try:
                    async with asyncio.timeout(SECONDS_TO_SEND):
                        scope[BODY] = await request.body()
                except (TimeoutError, ClientDisconnect):
                    return await Reply.cut_off().response()(scope, receive, send)
            return await self._app(scope, receive, send)
        finally:
            self._inside -= 1
