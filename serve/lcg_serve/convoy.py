"""Carry small requests from Serve's proxy to a replica, several in one call. It knows neither HTTP nor Ray.

The way to a replica costs more than most solves. Replies stream back as they are ready, so that an easy
request does not wait for a hard one.
"""

import asyncio
import contextvars
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple

from lcg_serve.replies import Reply

MOST_MEMBERS = 16  # So that a burst spreads over the replicas
HEADWAY_SECONDS = 0.002  # For each request under way, how long a convoy may wait for the one before it
LONGEST_HEADWAY = 0.04
LINGER_SECONDS = 0.01  # How long a reply may wait for others to travel with
HEARTBEAT_SECONDS = 5  # A replica with nothing ready says so this often,
SILENCE_SECONDS = 30  # and a convoy is given up after this long without a word.

logger = logging.getLogger("ray.serve")


class Member(NamedTuple):
    route: str
    body: bytes
    authorization: str
    request_id: str


Replies = AsyncIterator[dict[int, Reply]]  # By each member's place in its convoy
Seats = list[tuple[Member, asyncio.Future[Reply]]]


class Departures:
    """The proxy's end. A request leaves at once, unless a convoy has just left and is not yet answered."""

    def __init__(self, travel: Callable[[list[Member]], Replies], refused: Callable[[int], None]) -> None:
        self._travel, self._refused, self._under_way = travel, refused, 0
        self._waiting: Seats = []
        self._dispatching: asyncio.Task[None] | None = None
        self._travelling: set[asyncio.Task[None]] = set()  # The loop itself keeps no task alive.

    async def carry(self, member: Member) -> Reply:
        self._waiting.append((member, reply := asyncio.Future[Reply]()))
        if self._dispatching is None or self._dispatching.done():
            # Convoys belong to no one request, so they take nothing from this one's context.
            self._dispatching = asyncio.create_task(self._dispatch(), context=contextvars.Context())
        self._under_way += 1
        try:
            return await reply
        finally:
            self._under_way -= 1

    async def _dispatch(self) -> None:
        while self._waiting:
            seats, self._waiting = self._waiting[:MOST_MEMBERS], self._waiting[MOST_MEMBERS:]
            self._travelling.add(task := asyncio.create_task(self._convey(seats)))
            task.add_done_callback(self._travelling.discard)
            if not self._waiting:
                headway = min(HEADWAY_SECONDS * self._under_way, LONGEST_HEADWAY)
                await asyncio.wait([reply for _, reply in seats], timeout=headway)

    async def _convey(self, seats: Seats) -> None:
        try:
            async with asyncio.timeout(SILENCE_SECONDS) as silence:
                async for replies in self._travel([member for member, _ in seats]):
                    silence.reschedule(asyncio.get_running_loop().time() + SILENCE_SECONDS)
                    for i, reply in replies.items():
                        if not seats[i][1].cancelled():
                            seats[i][1].set_result(reply)
        except Exception as error:
            lost = [member.request_id for member, future in seats if not future.done()]
            logger.warning("a convoy was lost, with the requests %s: %r", lost, error)
        finally:
            for _, future in seats:
                if not future.done():
                    future.set_result(Reply.lost())
                    self._refused(503)


async def answers(members: list[Member], answer: Callable[[Member], Awaitable[Reply]]) -> Replies:
    """The replica's end. Each member has a task of its own, and a fault in one costs the others nothing."""

    async def guarded(member: Member) -> Reply:
        try:
            return await answer(member)
        except Exception:
            logger.exception("a request failed")
            return Reply.fault()

    places = {asyncio.create_task(guarded(member)): i for i, member in enumerate(members)}
    pending = set(places)
    try:
        while pending:
            done, pending = await asyncio.wait(pending, timeout=HEARTBEAT_SECONDS, return_when=asyncio.FIRST_COMPLETED)
            if pending:
                more, pending = await asyncio.wait(pending, timeout=LINGER_SECONDS)
                done |= more
            yield {places[task]: task.result() for task in done}
    finally:
        for task in pending:
            task.cancel()
