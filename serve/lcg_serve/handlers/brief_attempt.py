"""Give a small request a brief attempt, which settles most networks of the paper's sizes."""

import threading
import time

from lcg.solving.request import Request
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.limits import limited_request, limited_split
from lcg_serve.handlers.replies import Reply
from lcg_serve.handlers.solving import replies_to
from lcg_serve.settings import Limits

SHARED_SECONDS = 0.15  # An attempt shares this CPU time with those that wait behind it.
LEAST_SECONDS, LEAST_POLICY_SECONDS = 0.02, 0.06  # It has this much however many wait.
MOST_BODY_BYTES = 12_000  # Even parsing a larger body is not brief.
MOST_SIZE, MOST_POLICY_NODES = 1200, 128  # The size is the split graph's nodes and arcs, times the antennas.


class _CpuDeadline(threading.Event):
    """This event counts as set once the thread that made it has worked for so many seconds."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._end = time.thread_time() + seconds

    def is_set(self) -> bool:
        return time.thread_time() >= self._end


def attempt(call: Call, waiting: int = 0) -> Reply | None:
    """Return the reply that `solve` would give, or None if the request is large or needs longer."""
    request = limited_request(call.fields, call.route, call.limits, call.waited)
    if not _is_small(request, call.limits):
        return None
    least = LEAST_POLICY_SECONDS if request.options.uses_policy else LEAST_SECONDS
    deadline = _CpuDeadline(max(least, SHARED_SECONDS / (1 + waiting)))
    (reply,) = replies_to([request], call.registry, deadline)
    # Past half of its limit, a new start would have less time than this attempt had.
    return None if deadline.is_set() and call.waited < request.options.time_limit / 2 else reply


def _is_small(request: Request, limits: Limits) -> bool:
    network, options, streams = request.network, request.options, request.options.streams or 1
    if options.uses_policy and limited_split(network, streams, limits) > MOST_POLICY_NODES:
        return False
    return network.split_size(streams) * options.antennas <= MOST_SIZE
