"""The Serve application, which has two deployments.

`Front` takes every request, and gives a small one a quick attempt. What needs more starts again in `Long`, another
process, so that it holds up no quick request. Searches follow their seed, so both give the same answer.
"""

import asyncio
import gc
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

from fastapi import FastAPI, Request
from ray import serve
from ray.exceptions import RayError
from ray.serve.config import BackpressureConfig
from ray.serve.exceptions import RayServeException

from lcg.warm import warm_up
from lcg_models.architecture import allowing_environment
from lcg_serve.auth import TokenDigest
from lcg_serve.http.access import Access
from lcg_serve.http.routes import create_api
from lcg_serve.metrics import Metrics, exported
from lcg_serve.settings import Settings, checked
from lcg_serve.workers.replies import Reply
from lcg_serve.workers.worker import Worker

Answer = TypeVar("Answer")

FRONT_THREADS = 2  # The kernels release the interpreter, so two overlap. A third would mostly wait for it.
LONG_THREADS = 4  # They share one core, so that a middling request need not wait out a long one.
FRONT_TARGET_REQUESTS, LONG_TARGET_REQUESTS = 16, 2  # With more in each replica, Serve adds one.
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

    long = serve.deployment(Long, max_ongoing_requests=LONG_THREADS, **options(LONG_TARGET_REQUESTS))
    front = serve.deployment(
        serve.ingress()(Front),
        max_ongoing_requests=settings.limits.queue + SPARE_REQUESTS,
        max_queued_requests=SPARE_REQUESTS,
        backpressure_config=BackpressureConfig(retry_after_s=1),
        **options(FRONT_TARGET_REQUESTS),
    )
    return front.bind(settings, long.bind(settings), TokenDigest.from_environment())


class Long:
    """This deployment gives a request all of its time limit."""

    def __init__(self, settings: Settings) -> None:
        self._worker, self._threads = _warm_worker(settings), ThreadPoolExecutor(LONG_THREADS)

    async def answer(self, route: str, body: bytes, query: dict[str, Any], arrived: float) -> Reply:
        waited = max(0.0, time.time() - arrived)
        return await _in_thread(self._threads, self._worker.answer, route, body, query, waited)


class Front:
    """This deployment speaks HTTP, and answers the quick requests itself."""

    def __init__(self, settings: Settings, long: Any, token: TokenDigest | None) -> None:
        self._worker, self._threads = _warm_worker(settings), ThreadPoolExecutor(FRONT_THREADS)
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
            return await asyncio.to_thread(self._worker.policies)
        arrived = time.time()
        try:
            async with asyncio.timeout(self._limits.seconds + GRACE_SECONDS):
                quick = await _in_thread(self._threads, self._worker.answer_quickly, route, body)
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


async def _in_thread(threads: ThreadPoolExecutor, work: Callable[..., Answer], *arguments: Any) -> Answer:
    """Call `work` with the arguments and an event, which is set if the request is cancelled. Logs keep its id."""
    stop = threading.Event()
    try:
        return await asyncio.wrap_future(threads.submit(copy_context().run, lambda: work(*arguments, stop)))
    finally:
        stop.set()


def _warm_worker(settings: Settings) -> Worker:
    sys.setswitchinterval(0.0005)  # A thread back from a kernel would wait ten times as long for the interpreter.
    worker = Worker(settings)
    worker.registry.current()
    warm_up()
    gc.freeze()  # Otherwise each full collection walks all of Numba and Ray, which takes longer than most solves.
    return worker
