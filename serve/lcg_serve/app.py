"""The Serve application, which has two deployments.

`Ingress` takes every request, and gives a small one a quick attempt. What needs more starts again in `LongRequests`,
another process, so that it holds up no quick request. Searches follow their seed, so both give the same answer.
"""

import asyncio
import gc
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

from fastapi import FastAPI, Request
from ray import serve
from ray.exceptions import RayError
from ray.serve.config import BackpressureConfig
from ray.serve.exceptions import RayServeException

from lcg.solving.warm import warm_up
from lcg_core.deprecated import keep_former_names
from lcg_models.architecture import allowing_environment
from lcg_serve.auth import TokenDigest
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.registry import Registry
from lcg_serve.handlers.replies import Reply
from lcg_serve.http.access import Access
from lcg_serve.http.routes import create_api, handle
from lcg_serve.metrics import Metrics, exported
from lcg_serve.settings import Settings, checked

INGRESS_THREADS = 2  # The kernels release the interpreter, so two overlap. A third would mostly wait for it.
LONG_THREADS = 4  # They share one core, so that a middling request need not wait out a long one.
INGRESS_TARGET_REQUESTS, LONG_TARGET_REQUESTS = 16, 2  # With more in each replica, Serve adds one.
SPARE_REQUESTS = 64  # So many past `limits.queue` get our 429, and as many wait. Serve refuses the rest with 503.
GRACE_SECONDS = 10  # A request may take this long beside its time limit, for queueing and for its first answer.
# No work is done on the event loop, so it needs no second one. Logs go to their file, and not to stderr as well.
REPLICA_ENVIRONMENT = {
    "RAY_SERVE_RUN_USER_CODE_IN_SEPARATE_THREAD": "0",
    "RAY_SERVE_LOG_TO_STDERR": "0",
    "OMP_NUM_THREADS": "1",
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
        LongRequests, name="Long", max_ongoing_requests=LONG_THREADS, **options(LONG_TARGET_REQUESTS)
    )
    ingress = serve.deployment(
        serve.ingress()(Ingress),
        name="Front",
        max_ongoing_requests=settings.limits.queue + SPARE_REQUESTS,
        max_queued_requests=SPARE_REQUESTS,
        backpressure_config=BackpressureConfig(retry_after_s=1),
        **options(INGRESS_TARGET_REQUESTS),
    )
    return ingress.bind(settings, long.bind(settings), TokenDigest.from_environment())


class LongRequests:
    """This deployment gives a request all of its time limit."""

    def __init__(self, settings: Settings) -> None:
        self._threads = _Threads(settings, LONG_THREADS)

    async def answer(self, route: str, body: bytes, query: dict[str, Any], arrived: float) -> Reply:
        return await self._threads.handle(route, body, query, max(0.0, time.time() - arrived))


class Ingress:
    """This deployment speaks HTTP, and answers the quick requests itself."""

    def __init__(self, settings: Settings, long: Any, token: TokenDigest | None) -> None:
        self._threads = _Threads(settings, INGRESS_THREADS)
        self._access = Access(self._dispatch, settings, token or TokenDigest.from_environment())
        self._limits, self._metrics = settings.limits, Metrics()
        self._long, self._long_requests = long, 0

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
            return await asyncio.to_thread(self._threads.registry.listing)
        arrived = time.time()
        try:
            async with asyncio.timeout(self._limits.seconds + GRACE_SECONDS):
                quick = await self._threads.handle(route, body, query, 0.0, quickly=True)
                return quick or await self._ask_long(route, body, query, arrived)
        except (RayError, RayServeException, TimeoutError):
            return Reply.error(503, "no replica could finish this request: it is starting, gone or overloaded")

    async def _ask_long(self, route: str, body: bytes, query: dict[str, Any], arrived: float) -> Reply:
        if self._long_requests >= self._limits.long_queue:
            return Reply.error(429, f"the queue is full, with {self._long_requests} long requests")
        self._long_requests += 1
        try:
            return await self._long.answer.remote(route, body, query, arrived)
        finally:
            self._long_requests -= 1


class _Threads:
    """These run a replica's handlers, once its policies and its kernels are loaded."""

    def __init__(self, settings: Settings, count: int) -> None:
        sys.setswitchinterval(0.0005)  # A thread back from a kernel would wait ten times as long for the interpreter.
        self._limits, self.registry, self._pool = settings.limits, Registry(settings), ThreadPoolExecutor(count)
        self.registry.current()
        warm_up()
        gc.freeze()  # Otherwise each full collection walks all of Numba and Ray, which takes longer than most solves.

    async def handle(self, route: str, body: bytes, query: dict[str, Any], waited: float, quickly: bool = False) -> Any:
        """The call's `stop` is set if the request is cancelled. Logs keep the request's id."""
        call = Call(self._limits, self.registry, route, body, query, waited, threading.Event())
        try:
            return await asyncio.wrap_future(self._pool.submit(copy_context().run, handle, call, quickly))
        finally:
            call.stop.set()


keep_former_names(__name__)
