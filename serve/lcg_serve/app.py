"""The Serve application, which has two deployments.

`Ingress` takes every request, and gives a small one a brief attempt. The rest go to `LongRequests`, another process, so
that they hold up no short request. Searches follow their seed, so both give the same answer.
"""

import asyncio
import gc
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from typing import Any

from fastapi import FastAPI, Request
from ray import serve
from ray.exceptions import RayError
from ray.serve.config import BackpressureConfig, RequestRouterConfig
from ray.serve.exceptions import RayServeException

from lcg.cluster.connection import USUAL_PRIORITY
from lcg.solving.warm import warm_up
from lcg_models.architecture import allowing_environment
from lcg_serve.auth import TokenDigest
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.registry import Registry
from lcg_serve.handlers.replies import Reply
from lcg_serve.http.access import SLOW_BODIES, Access
from lcg_serve.http.routes import create_api, may_be_short
from lcg_serve.metrics import Metrics, exported
from lcg_serve.settings import Settings, checked
from lcg_serve.threads import LongThreads, ShortQueue

INGRESS_TARGET_REQUESTS, LONG_TARGET_REQUESTS = 16, 2  # With more in each replica, Serve adds one.
QUEUED_IN_PROXY = 96  # The proxy refuses what comes beyond these, which costs far less than a refusal of ours.
BYTES_PER_PLACE = 256_000  # A larger body takes several of the places for long requests.
GRACE_SECONDS = 10  # A request may take this long beside its time limit, for its first answer.
START_SECONDS = 1  # Serve would hold a long request until a dead replica is replaced. We refuse it after this long.
# No work is done on the event loop, so it needs no second one. Logs go to their file, and not to stderr as well.
REPLICA_ENVIRONMENT = {
    "RAY_SERVE_RUN_USER_CODE_IN_SEPARATE_THREAD": "0",
    "RAY_SERVE_LOG_TO_STDERR": "0",
    "OMP_NUM_THREADS": "1",
    **USUAL_PRIORITY,
}


def build(arguments: dict[str, Any]) -> Any:
    """Build the application for `serve run` and Serve's configuration files. The arguments are `Settings`."""
    return application(checked(arguments))


def application(settings: Settings) -> Any:
    """Bind the deployments together. The token is this process's, or else that in each replica's environment."""
    environment = REPLICA_ENVIRONMENT | allowing_environment()

    def options(target_requests: int) -> dict[str, Any]:
        scaling = {"min_replicas": 1, "max_replicas": settings.most_replicas}
        return {
            "autoscaling_config": scaling | {"target_ongoing_requests": target_requests},
            "ray_actor_options": {"num_cpus": 0.5, "runtime_env": {"env_vars": environment}},
            "health_check_period_s": 1,  # So that /healthz soon knows of a dead replica
            "graceful_shutdown_timeout_s": settings.limits.seconds + GRACE_SECONDS,
            "graceful_shutdown_wait_loop_s": 0.2,
        }

    # Users' configuration files, logs and dashboards know the deployments by these names.
    long = serve.deployment(
        LongRequests, name="Long", max_ongoing_requests=settings.limits.long_queue, **options(LONG_TARGET_REQUESTS)
    )
    ingress = serve.deployment(
        serve.ingress()(Ingress), name="Front", **options(INGRESS_TARGET_REQUESTS), **backpressure(settings)
    )
    return ingress.bind(settings, long.bind(settings), TokenDigest.from_environment())


def backpressure(settings: Settings) -> dict[str, Any]:
    """Return the options by which Serve's proxy refuses what an ingress has no room for."""
    return {
        "max_ongoing_requests": settings.limits.queue + SLOW_BODIES,
        "max_queued_requests": QUEUED_IN_PROXY,
        "backpressure_config": BackpressureConfig(status_code=429, retry_after_s=1),
        "request_router_config": RequestRouterConfig(request_router_class="lcg_serve.router:LeastOutstandingRouter"),
    }


class LongRequests:
    """This deployment gives a request all of its time limit."""

    def __init__(self, settings: Settings) -> None:
        self._limits, self._registry = settings.limits, _warm_registry(settings)
        self._threads = LongThreads(settings.limits.long_queue)

    async def answer(
        self, route: str, body: bytes, query: dict[str, Any], arrived: float
    ) -> AsyncIterator[Reply | None]:
        """Yield None as soon as the request is here, and then its reply."""
        yield None
        yield await self._threads.answer(Call(self._limits, self._registry, route, body, query, arrived))


class Ingress:
    """This deployment speaks HTTP, and answers the short requests itself."""

    def __init__(self, settings: Settings, long: Any, token: TokenDigest | None) -> None:
        self._registry = _warm_registry(settings)
        self._short = defaultdict[str, ShortQueue](ShortQueue)  # By route, so that the policy holds up no search
        self._access = Access(self._dispatch, settings, token or TokenDigest.from_environment())
        self._limits, self._metrics = settings.limits, Metrics()
        self._long, self._long_places = long.options(stream=True), min(self._limits.long_queue, self._limits.queue)

    def __serve_build_asgi_app__(self) -> FastAPI:
        return create_api(self._answer)

    async def drain(self) -> None:
        await self._access.drain()

    async def _answer(self, route: str, request: Request) -> Reply:
        began = time.monotonic()
        reply = await self._access.answer(route, request)
        self._metrics.record(route, reply, time.monotonic() - began)
        return reply

    async def _dispatch(self, route: str, body: bytes, query: dict[str, Any]) -> Reply:
        if route == "metrics":
            return await exported()
        if route == "policies":
            return await asyncio.to_thread(self._registry.listing)
        call = Call(self._limits, self._registry, route, body, query)
        return (may_be_short(call) and await self._short[route].attempt(call)) or await self._ask_long(call)

    async def _ask_long(self, call: Call) -> Reply:
        if self._long_places <= 0:
            return Reply.error(429, "every place for a long request is taken")
        self._long_places -= (places := 1 + len(call.body) // BYTES_PER_PLACE)
        replies = self._long.answer.remote(call.route, call.body, call.query, call.arrived)
        try:
            await asyncio.wait_for(anext(replies), START_SECONDS)
            return await asyncio.wait_for(anext(replies), self._limits.seconds + GRACE_SECONDS)
        except (RayError, RayServeException, TimeoutError):
            replies.cancel()
            return Reply.error(503, "no replica could finish this request: it is starting, gone or overloaded")
        finally:
            self._long_places += places


def _warm_registry(settings: Settings) -> Registry:
    """Load the policies and the kernels, so that no request waits for them."""
    sys.setswitchinterval(0.0005)  # A thread back from a kernel would wait ten times as long for the interpreter.
    (registry := Registry(settings)).current()
    warm_up()
    gc.freeze()  # Otherwise each full collection walks all of Numba and Ray, which takes longer than most solves.
    return registry
