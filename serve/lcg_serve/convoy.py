"""Carry several small HTTP requests from Serve's proxy to a replica in one call.

Serve's way to a replica costs more than most solves, and a body costs it a second trip. A convoy is one ASGI
request whose scope holds its members, bodies included. Their responses stream back as they are ready, and a
member that fails costs the others nothing. No client can write to a scope, so none can forge a convoy.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lcg_serve.replies import Reply

MEMBERS, RESPONSES = "lcg.members", "lcg.responses"  # Keys in a convoy's scope, and in its messages
MOST_MEMBERS = 16  # So that a burst spreads over the replicas
HEADWAY_SECONDS = 0.002  # For each request under way, how long a convoy may wait for the one before it
LINGER_SECONDS = 0.01  # The longest that a response waits for others to travel with

logger = logging.getLogger("ray.serve")


class Member(NamedTuple):
    path: str
    query_string: bytes
    headers: list[tuple[bytes, bytes]]
    body: bytes


class _Seat(NamedTuple):
    scope: Scope
    body: bytes
    receive: Receive
    response: asyncio.Future[list[Message] | None]


class Departures:
    """The proxy's end. A request leaves at once, unless a convoy has just left and is not yet answered."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._waiting: list[_Seat] = []
        self._under_way = 0
        self._dispatching: asyncio.Task[None] | None = None
        self._travelling: set[asyncio.Task[None]] = set()  # The loop itself keeps no task alive.

    async def carry(self, scope: Scope, body: bytes, receive: Receive, send: Send) -> None:
        """`receive` has given the whole body, and has only a disconnect left."""
        self._waiting.append(seat := _Seat(scope, body, receive, asyncio.Future()))
        if self._dispatching is None or self._dispatching.done():
            self._dispatching = asyncio.create_task(self._dispatch())
        self._under_way += 1
        try:
            messages = await seat.response
        finally:
            self._under_way -= 1
        if messages is None:
            return await Reply.lost().response()(scope, receive, send)
        for message in messages:
            await send(message)

    async def _dispatch(self) -> None:
        while self._waiting:
            seats, self._waiting = self._waiting[:MOST_MEMBERS], self._waiting[MOST_MEMBERS:]
            self._travelling.add(task := asyncio.create_task(self._travel(seats)))
            task.add_done_callback(self._travelling.discard)
            if not self._waiting:
                await asyncio.wait([seat.response for seat in seats], timeout=HEADWAY_SECONDS * self._under_way)

    async def _travel(self, seats: list[_Seat]) -> None:
        def settle(seat: _Seat, messages: list[Message] | None) -> None:
            with suppress(asyncio.InvalidStateError):
                seat.response.set_result(messages)

        async def send(message: Message) -> None:
            for i, messages in message.get(RESPONSES, ()):
                settle(seats[i], messages)

        async def receive() -> Message:
            """Serve cancels a convoy once all of its clients have gone."""
            for seat in seats:
                await seat.receive()
            return {"type": "http.disconnect"}

        members = [Member(s.scope["path"], s.scope["query_string"], s.scope["headers"], s.body) for s in seats]
        try:
            await self._app({**seats[0].scope, "headers": [], MEMBERS: members}, receive, send)
        finally:
            for seat in seats:
                settle(seat, None)


def arrivals(app: ASGIApp, enter: Callable[[Scope], None]) -> ASGIApp:
    """The replica's end, as a middleware. `enter` is called in each member's own task, with its scope."""

    async def call(scope: Scope, receive: Receive, send: Send) -> None:
        if (members := scope.get(MEMBERS)) is None:
            return await app(scope, receive, send)
        _fetch_no_body(receive)
        async with asyncio.TaskGroup() as group:
            tasks = {group.create_task(_respond(app, scope, member, enter)): i for i, member in enumerate(members)}
            await _send_back(tasks, send)

    return call


def _fetch_no_body(receive: Receive) -> None:
    """Serve asks the proxy for the body as soon as the replica first waits, whether or not it is read."""
    if hasattr(receive, "_receive_asgi_messages"):
        receive._receive_asgi_messages = lambda _: asyncio.Future()


async def _respond(app: ASGIApp, convoy: Scope, member: Member, enter: Callable[[Scope], None]) -> list[Message]:
    scope = {**convoy, "path": member.path, "query_string": member.query_string, "headers": member.headers}
    incoming: list[Message] = [{"type": "http.request", "body": member.body}]
    sent: list[Message] = []

    def receive() -> Awaitable[Message]:
        (message := asyncio.Future[Message]()).set_result(incoming.pop() if incoming else {"type": "http.disconnect"})
        return message

    async def send(message: Message) -> None:
        sent.append(message)

    enter(scope)
    try:
        await app(scope, receive, send)
    except Exception:
        logger.exception("a request failed")
        sent.clear()
        await Reply.fault().response()(scope, receive, send)
    return sent


async def _send_back(tasks: dict[asyncio.Task[list[Message]], int], send: Send) -> None:
    pending, started = set(tasks), False
    while pending:
        done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
        if pending:
            more, pending = await asyncio.wait(pending, timeout=LINGER_SECONDS)
            done |= more
        if not started:  # Not sooner, or it would make a trip of its own.
            await send({"type": "http.response.start", "status": 200, "headers": []})
            started = True
        responses = [(tasks[task], task.result()) for task in done]
        await send({"type": "http.response.body", "body": b"", "more_body": bool(pending), RESPONSES: responses})
