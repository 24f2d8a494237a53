"""The Serve application, which has two deployments.

`Front` takes every request, and gives a small one a brief attempt. The rest go to `Long`, another process, so
that they hold up no short request. Searches follow their seed, so both give the same answer.
"""

import asyncio
import gc
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from fastapi import FastAPI, Request
from ray import serve
from ray.exceptions import RayError
from ray.serve.exceptions import RayServeException

from lcg.cluster.connection import USUAL_PRIORITY
from lcg.solving.warm import SOLVING, warm_up, warm_up_planner_aside
from lcg_core.errors import validated
from lcg_models.architecture import allowing_environment
from lcg_serve.admission import BYTES_PER_LONG_PLACE, Places, backpressure
from lcg_serve.auth import TokenDigest
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.registry import Registry
from lcg_serve.handlers.replies import Reply
from lcg_serve.health import is_ready
from lcg_serve.http.access import Access
from lcg_serve.http.routes import create_api, may_be_short
from lcg_serve.metrics import Metrics, exported
from lcg_serve.settings import Settings
from lcg_serve.threads import BriefAttempts, answer_in_own_thread

FRONT_TARGET_REQUESTS, LONG_TARGET_REQUESTS = 16, 2  # With more in each replica, Serve adds one.
GRACE_SECONDS = 10  # A request may take this long beside its time limit, for its first answer.
LOOK_SECONDS = 0.5  # While no replica has taken a long request, Serve is asked this often whether there is any.
# No work is done on the event loop, so it needs no second one. Logs go to their file, and not to stderr as well.
REPLICA_ENVIRONMENT = {
    "RAY_SERVE_RUN_USER_CODE_IN_SEPARATE_THREAD": "0",
    "RAY_SERVE_LOG_TO_STDERR": "0",
    "OMP_NUM_THREADS": "1",
    **USUAL_PRIORITY,
}


def build(arguments: dict[str, Any]) -> Any:
    """Build the application for `serve run` and Serve's configuration files. The arguments are `Settings`."""
    return application(validated(Settings, arguments))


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

    long = serve.deployment(Long, max_ongoing_requests=settings.limits.long_queue, **options(LONG_TARGET_REQUESTS))
    front = serve.deployment(serve.ingress()(Front), **options(FRONT_TARGET_REQUESTS), **backpressure(settings))
    return front.bind(settings, long.bind(settings), TokenDigest.from_environment())


class Long:
    """This deployment gives a request all of its time limit, and a thread at once so that none of that is lost."""

    def __init__(self, settings: Settings) -> None:
        self._limits, self._registry = settings.limits, _warm_registry(settings)
        self._threads = ThreadPoolExecutor(settings.limits.long_queue)
        self._planner_ready = warm_up_planner_aside()
        gc.freeze()

    async def answer(
        self, route: str, body: bytes, query: dict[str, Any], arrived: float
    ) -> AsyncIterator[Reply | None]:
        """Yield None as soon as the request is here, and then its reply."""
        yield None
        call = Call(self._limits, self._registry, route, body, query, arrived)
        if route == "plan" and not self._planner_ready.is_set():
            yield Reply.error(503, "the planner's kernels are still being compiled, which happens once")
        else:
            yield await answer_in_own_thread(call, self._threads)


class Front:
    """This deployment speaks HTTP, and answers the short requests itself."""

    def __init__(self, settings: Settings, long: Any, token: TokenDigest | None) -> None:
        self._registry = _warm_registry(settings)
        self._attempts = defaultdict[str, BriefAttempts](BriefAttempts)  # By route, so the policy holds up no search
        self._access = Access(self._dispatch, settings, token or TokenDigest.from_environment())
        self._limits, self._metrics = settings.limits, Metrics()
        self._long = long.options(stream=True)
        self._long_places = Places(min(self._limits.long_queue, self._limits.queue), "a long request")
        self._looking: asyncio.Task[bool] | None = None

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
        return (may_be_short(call) and await self._attempts[route].attempt(call)) or await self._ask_long(call)

    async def _ask_long(self, call: Call) -> Reply:
        with self._long_places.taking(1 + len(call.body) // BYTES_PER_LONG_PLACE):
            replies = self._long.answer.remote(call.route, call.body, call.query, call.arrived)
            taken = asyncio.ensure_future(anext(replies))
            try:
                async with asyncio.timeout(self._limits.seconds + GRACE_SECONDS):
                    while not (await asyncio.wait([taken], timeout=LOOK_SECONDS))[0]:
                        if not await self._has_replicas():  # Serve would hold the request until there is one.
                            raise TimeoutError
                    await taken
                    return await anext(replies)
            except (RayError, RayServeException, TimeoutError):
                replies.cancel()
                return Reply.error(503, "no replica could finish this request: it is starting, gone or overloaded")
            finally:
                taken.cancel()

    async def _has_replicas(self) -> bool:
        """All who ask at the same time share one question to Serve."""
        if self._looking is None or self._looking.done():
            self._looking = asyncio.create_task(asyncio.to_thread(is_ready, serve.get_replica_context().app_name))
        return await asyncio.shield(self._looking)


def _warm_registry(settings: Settings) -> Registry:
    """Load the policies and the solvers' kernels, so that no request waits for them."""
    sys.setswitchinterval(0.0005)  # A thread back from a kernel would wait ten times as long for the interpreter.
    (registry := Registry(settings)).current()
    warm_up(SOLVING)
    gc.freeze()  # Otherwise each full collection walks all of Numba and Ray, which takes longer than most solves.
    return registry
