"""Every request is checked here on its way in: who sent it, and the size and the pace of its body."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

from starlette.requests import ClientDisconnect, Request

from lcg_core.errors import InputError
from lcg_serve.admission import SLOW_BODY_PLACES, NoPlaceError, Places
from lcg_serve.auth import TOKEN_VARIABLE, TokenDigest, host_of, is_loopback, is_private
from lcg_serve.handlers.limits import at_most
from lcg_serve.handlers.replies import MalformedError, Reply
from lcg_serve.settings import Settings

PROMPT_BODY_SECONDS, BODY_SECONDS = 1, 30  # A body counts as slow after the first, and is refused after the second.

Dispatch = Callable[[str, bytes, dict[str, Any]], Awaitable[Reply]]


class Access:
    """This passes a replica's requests on to `dispatch`, unless it has to refuse them."""

    def __init__(self, dispatch: Dispatch, settings: Settings, token: TokenDigest | None) -> None:
        self._dispatch, self._settings, self._token = dispatch, settings, token
        self._slow_bodies = Places(SLOW_BODY_PLACES, "a slow body")
        self._under_way, self._draining = 0, False

    async def answer(self, route: str, request: Request) -> Reply:
        if refusal := self._refusal(request) or self._stopping():
            return refusal
        try:
            body = await self._read_body(request)
            return self._stopping() or await self._work(route, body, dict(request.query_params) | request.path_params)
        except InputError as error:
            return Reply.refusing(error)
        except NoPlaceError as error:
            return Reply.error(429, str(error))

    async def drain(self) -> None:
        """Refuse new requests from now on, and return when those under way are answered."""
        self._draining = True
        while self._under_way:
            await asyncio.sleep(0.05)

    def _refusal(self, request: Request) -> Reply | None:
        if self._token:
            if self._token.accepts(request.headers.get("authorization", "")):
                return None
            return Reply.error(401, "this server needs its token: send 'Authorization: Bearer TOKEN'", "authorization")
        # Serve does not tell a replica where its proxy listens, but each request says at which address it arrived.
        address, _ = request.scope.get("server") or ("", 0)
        if not (self._settings.no_auth or is_loopback(address)):
            return Reply.error(403, f"this server answers other machines only with {TOKEN_VARIABLE} or no_auth set")
        # Any site can make its visitor's browser send a request here. The browser then names that site as the Origin,
        # or as the Host if the site has pointed its own name at this address.
        host, origin = request.headers.get("host", address), request.headers.get("origin")
        is_ours, allowed = is_private if self._settings.no_auth else is_loopback, self._settings.allowed_hosts
        if host != address and not (is_ours(name := host_of(f"//{host}")) or name in allowed):
            return Reply.error(403, f"to answer as {host!r:.80}, this server needs a token or --allow-host", "host")
        if origin not in (None, f"http://{host}", f"https://{host}") and host_of(origin or "") not in allowed:
            return Reply.error(403, "without a token, this server answers no page of another site", "origin")
        return None

    def _stopping(self) -> Reply | None:
        return Reply.error(503, "the server is stopping") if self._draining else None

    async def _work(self, route: str, body: bytes, query: dict[str, Any]) -> Reply:
        self._under_way += 1
        try:
            return await self._dispatch(route, body, query)
        finally:
            self._under_way -= 1

    async def _read_body(self, request: Request) -> bytes:
        reading = asyncio.ensure_future(_whole_body(request, self._settings.limits.body_bytes))
        try:
            await asyncio.wait([reading], timeout=PROMPT_BODY_SECONDS)
            if reading.done():
                return reading.result()
            with self._slow_bodies.taking():
                return await reading
        finally:
            reading.cancel()


async def _whole_body(request: Request, most_bytes: int) -> bytes:
    """Read the body, and count it as it comes, because a chunked one states no length."""
    if (stated := request.headers.get("content-length", "")).isdecimal():
        at_most(int(stated[:18]), most_bytes, "body", "bytes in the body")
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.stream():
                at_most(len(body) + len(chunk), most_bytes, "body", "bytes in the body")
                body += chunk
    except (TimeoutError, ClientDisconnect):
        raise MalformedError("the body did not arrive whole", "body") from None
    return bytes(body)
