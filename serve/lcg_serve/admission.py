"""One rule admits requests: a request that has to wait takes a place, and gets 429 at once if none is free.

It waits for room in a `Front` in Serve's proxy, and then in that `Front` for its own body or for a long answer.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ray.serve.config import BackpressureConfig, RequestRouterConfig

from lcg_serve.settings import Settings

PROXY_PLACES = 96  # The proxy refuses what comes beyond these, which costs far less than a refusal of ours.
SLOW_BODY_PLACES = 32  # Serve counts a request from its first header on, so slow bodies would fill the whole queue.
BYTES_PER_LONG_PLACE = 256_000  # A larger body takes several of the `long_queue` places.


class NoPlaceError(Exception):
    """Every place of some kind is taken."""


class Places:
    def __init__(self, count: int, kind: str) -> None:
        self._free, self._kind = count, kind

    @contextmanager
    def taking(self, count: int = 1) -> Iterator[None]:
        if self._free <= 0:
            raise NoPlaceError(f"every place for {self._kind} is taken")
        self._free -= count
        try:
            yield
        finally:
            self._free += count


def backpressure(settings: Settings) -> dict[str, Any]:
    """Return the options by which Serve's proxy keeps the same rule."""
    return {
        "max_ongoing_requests": settings.limits.queue + SLOW_BODY_PLACES,
        "max_queued_requests": PROXY_PLACES,
        "backpressure_config": BackpressureConfig(status_code=429, retry_after_s=1),
        "request_router_config": RequestRouterConfig(request_router_class="lcg_serve.router:LeastOutstandingRouter"),
    }
