"""What every request passes on its way in: the token, the queue, and the body's size."""

import asyncio
import hmac
import time
from collections.abc import Awaitable, Callable
from typing import Any

from starlette.requests import ClientDisconnect, Request

from lcg_core.errors import InputError
from lcg_serve.replies import MalformedError, Reply, at_most

TOKEN_VARIABLE = "LCG_TOKEN"
SECONDS_TO_SEND = 30

Dispatch = Callable[[str, bytes, dict[str, Any]], Awaitable[Reply]]
Record = Callable[[str, Reply, float], None]


def authorized(authorization: str, token: str | None) -> bool:
    return not token or hmac.compare_digest(authorization.encode("latin-1"), f"Bearer {token}".encode())


async def read_body(request: Request, most_bytes: int) -> bytes:
    """A chunked body states no length, so count as it comes."""
    if (stated := request.headers.get("content-length", "")).isdecimal():
        _check_size(int(stated[:18]), most_bytes)
    body = bytearray()
    try:
        async with asyncio.timeout(SECONDS_TO_SEND):
            async for chunk in request.stream():
                _check_size(len(body) + len(chunk), most_bytes)
                body += chunk
    except (TimeoutError, ClientDisconnect):
        raise MalformedError("the body did not arrive whole", "body") from None
    return bytes(body)


class Door:
    """A replica's. It lets in `room` requests at a time."""

    def __init__(self, dispatch: Dispatch, record: Record, room: int, most_bytes: int, token: str | None) -> None:
        self._dispatch, self._record, self._token = dispatch, record, token
        self._room, self._most_bytes, self.inside = room, most_bytes, 0

    async def answer(self, route: str, authorization: str, content: Request | bytes) -> Reply:
        """`content` is the body, or a request whose body is still to come."""
        began = time.monotonic()
        reply = await self._admit(route, authorization, content)
        # Once the response has left.
        asyncio.get_running_loop().call_later(0.002, self._record, route, reply, time.monotonic() - began)
        return reply

    async def _admit(self, route: str, authorization: str, content: Request | bytes) -> Reply:
        if not authorized(authorization, self._token):
            return Reply.error(401, "this server needs its token: send 'Authorization: Bearer TOKEN'", "authorization")
        if self.inside >= self._room:
            return Reply.full(self._room)
        self.inside += 1
        try:
            if isinstance(content, bytes):
                _check_size(len(content), self._most_bytes)
                return await self._dispatch(route, content, {})
            return await self._dispatch(route, await read_body(content, self._most_bytes), dict(content.query_params))
        except InputError as error:
            return Reply.refusing(error)
        finally:
            self.inside -= 1


def _check_size(size: int, most_bytes: int) -> None:
    at_most(size, most_bytes, "body", "bytes in the body")
