"""The threads that run a replica's handlers, because a handler must never block the event loop."""

import asyncio
import heapq
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field, replace

from lcg_serve.handlers import short
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.replies import Reply
from lcg_serve.http.routes import handle

MOST_BATCHED = 8
BYTES_PER_SECOND = 2_000  # A body that is so much smaller than another goes first, even if it came a second later.
LONGEST_PAUSE_SECONDS = 0.2  # So a pause takes a request no further past its time limit than this.


@dataclass(order=True)
class _Waiting:
    due: float
    call: Call = field(compare=False)
    reply: "asyncio.Future[Reply | None]" = field(compare=False)

    def give(self, reply: Reply | None) -> None:
        if not self.reply.done():
            self.reply.set_result(reply)


class ShortQueue:
    """One thread takes the waiting calls in batches, smallest first. A call never waits for a batch to fill."""

    def __init__(self) -> None:
        self._waiting: list[_Waiting] = []
        self._thread = ThreadPoolExecutor(1)
        self._working: asyncio.Task[None] | None = None

    async def attempt(self, call: Call) -> Reply | None:
        reply: asyncio.Future[Reply | None] = asyncio.get_running_loop().create_future()
        heapq.heappush(self._waiting, _Waiting(time.monotonic() + len(call.body) / BYTES_PER_SECOND, call, reply))
        if self._working is None or self._working.done():
            self._working = asyncio.create_task(self._work())
        return await reply

    async def _work(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            taken = [heapq.heappop(self._waiting) for _ in range(min(MOST_BATCHED, len(self._waiting)))]
            if batch := [one for one in taken if not one.reply.cancelled()]:
                with suppress(Exception):  # After a fault of ours, each call starts again alone, where it is logged.
                    await loop.run_in_executor(self._thread, _attempt, batch, loop)
            for one in batch:
                one.give(None)


def _attempt(batch: list[_Waiting], loop: asyncio.AbstractEventLoop) -> None:
    for i, reply in short.attempt([one.call for one in batch]):
        loop.call_soon_threadsafe(batch[i].give, reply)


class _Pausing(threading.Event):
    """A search asks this whether to stop between any two steps. Before it answers, it pauses for the other `calls`.

    So the calls share about one core, however many they are, and leave the rest to the proxy and the ingress.
    """

    def __init__(self, calls: set["_Pausing"]) -> None:
        super().__init__()
        self._calls, self._resumed = calls, 0.0

    def is_set(self) -> bool:
        now = time.thread_time()
        worked, self._resumed = now - (self._resumed or now), now
        return self.wait(min(worked * max(0, len(self._calls) - 2), LONGEST_PAUSE_SECONDS))


class LongThreads:
    """Each call has a thread from the moment that it arrives, so that none waits while its time limit runs out."""

    def __init__(self, count: int) -> None:
        self._threads, self._stops = ThreadPoolExecutor(count), set[_Pausing]()

    async def answer(self, call: Call) -> Reply:
        """The call stops if the request is cancelled. Logs keep the request's id."""
        self._stops.add(stop := _Pausing(self._stops))
        try:
            return await asyncio.wrap_future(self._threads.submit(copy_context().run, handle, replace(call, stop=stop)))
        finally:
            stop.set()
            self._stops.remove(stop)
