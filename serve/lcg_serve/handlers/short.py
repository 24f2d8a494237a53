"""Give small requests a brief attempt, several together, so that their policy episodes share each step."""

import math
import threading
import time
from collections.abc import Iterator, Sequence

from lcg.engines import ENGINES
from lcg.requests.request import Request
from lcg.solving.job import Job
from lcg_core.errors import InputError
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.limits import limited_request, limited_split
from lcg_serve.handlers.replies import Reply
from lcg_serve.handlers.solving import replies_to
from lcg_serve.settings import Limits

BATCH_SECONDS = 0.15  # A batch shares this CPU time, which settles most networks of the paper's sizes.
POLICY_SECONDS = 0.06  # The policy is slower, and has at least this for each of its requests in the batch.
MOST_BODY_BYTES = 12_000  # Even parsing a larger body is not brief.
MOST_SIZE, MOST_POLICY_NODES = 1200, 128  # The size is the split graph's nodes and arcs, times the antennas.


class _Deadline(threading.Event):
    """This event counts as set from a given moment on, by the CPU time of the thread that asks."""

    moment = math.inf

    def is_set(self) -> bool:
        return time.thread_time() >= self.moment


def attempt(calls: Sequence[Call]) -> Iterator[tuple[int, Reply | None]]:
    """Yield each call's index with the reply that `solve` would give, or with None if it is large or needs longer."""
    small: list[tuple[int, Request]] = []
    for i, call in enumerate(calls):
        try:
            request = limited_request(call.fields, call.route, call.limits, call.waited)
        except InputError as error:
            yield i, Reply.refusing(error)
            continue
        if _is_small(request, call.limits):
            small.append((i, request))
        else:
            yield i, None
    small.sort(key=lambda one: (_together(one[1]), len(calls[one[0]].body)))
    together = sum(_together(request) for _, request in small)
    end, stop, jobs = time.thread_time() + BATCH_SECONDS, _Deadline(), dict[int, Job]()

    def share_time(job: Job) -> None:
        """A search leaves half of what remains to the later ones. The policy's requests come last, and run at once."""
        jobs[id(job.request)], now = job, time.thread_time()
        if _together(job.request):
            stop.moment = max(end, now + POLICY_SECONDS * together)
        else:
            stop.moment = end if len(jobs) == len(small) - together else (now + end) / 2

    replies = replies_to([request for _, request in small], calls[0].registry, stop, share_time)
    for (i, request), reply in zip(small, replies, strict=True):
        job = jobs.get(id(request))
        # Past half of its limit, a new start would have less time than this attempt had.
        unfinished = job and job.clock.cut_short and job.clock.elapsed < request.options.time_limit / 2
        yield i, None if unfinished else reply


def _together(request: Request) -> bool:
    return ENGINES[request.options.engine].together


def _is_small(request: Request, limits: Limits) -> bool:
    network, options, streams = request.network, request.options, request.options.streams or 1
    if options.uses_policy and limited_split(network, streams, limits) > MOST_POLICY_NODES:
        return False
    return network.split_size(streams) * options.antennas <= MOST_SIZE
