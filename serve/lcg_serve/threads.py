"""The threads that run a replica's handlers, because a handler must never block the event loop."""

import asyncio
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from queue import PriorityQueue

from lcg_core.errors import InputError
from lcg_core.runtime.turns import taking_turns
from lcg_serve.handlers import brief_attempt
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.replies import Reply
from lcg_serve.http.routes import handle

BYTES_PER_SECOND = 2_000  # A body that is so much smaller than another goes first, even if it came a second later.


class BriefAttempts:
    """One thread attempts the waiting calls, smallest first."""

    def __init__(self) -> None:
        self._waiting = PriorityQueue[tuple[float, int, Call, Future[Reply | None]]]()
        self._thread = ThreadPoolExecutor(1)

    async def attempt(self, call: Call) -> Reply | None:
        due, reply = time.monotonic() + len(call.body) / BYTES_PER_SECOND, Future[Reply | None]()
        self._waiting.put((due, id(reply), call, reply))
        self._thread.submit(self._attempt_next)
        return await asyncio.wrap_future(reply)

    def _attempt_next(self) -> None:
        *_, call, reply = self._waiting.get()
        if reply.set_running_or_notify_cancel():
            try:
                reply.set_result(brief_attempt.attempt(call, self._waiting.qsize()))
            except InputError as error:
                reply.set_result(Reply.refusing(error))
            except Exception:  # After a fault of ours the call starts again as a long one, where it is logged.
                reply.set_result(None)


async def answer_in_own_thread(call: Call, threads: ThreadPoolExecutor) -> Reply:
    """Give a long call all of its time limit. It stops if the request is cancelled. Logs keep the request's id."""
    try:
        return await asyncio.wrap_future(threads.submit(copy_context().run, taking_turns()(handle), call))
    finally:
        call.stop.set()
