"""The Serve application, in two lanes.

`Front` takes every request, and answers the small ones in its quick lane. What needs more
starts again in `Long`, another process, so that it holds up no quick request. Searches follow their seed,
so the answer is the same in either lane.
"""

import asyncio
import gc
import logging
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from typing import Any

from fastapi import FastAPI
from ray import serve
from ray.exceptions import RayError
from ray.serve.config import BackpressureConfig
from ray.serve.exceptions import RayServeException

from lcg.warm import warm_up
from lcg_serve.api import create_api
from lcg_serve.convoy import Member, Replies, answers
from lcg_serve.desk import Desk
from lcg_serve.door import TOKEN_VARIABLE, Door
from lcg_serve.gate import QUICK_ROUTES, SMALL_BYTES
from lcg_serve.metrics import Metrics, exported
from lcg_serve.quick import QuickLane
from lcg_serve.replies import Reply
from lcg_serve.scaling import INSIDE, by_requests_inside
from lcg_serve.settings import Settings, check_exposure, checked

REFUSING = 64  # Calls past `limits.queue` that reach a replica, and as many that wait for it
LONG_THREADS = 4  # They share one core, so that a middling request need not wait out a long one.
GRACE_SECONDS = 10
# No work is done on the event loop, so it needs no second one. Logs go to their file, and not to stderr as well.
LEAN = {"RAY_SERVE_RUN_USER_CODE_IN_SEPARATE_THREAD": "0", "RAY_SERVE_LOG_TO_STDERR": "0"}

logger = logging.getLogger("ray.serve")


def build(arguments: dict[str, Any]) -> Any:
    """For `serve run lcg_serve.app:build` and Serve's configuration files. The arguments are `Settings`."""
    return application(checked(arguments))


def application(settings: Settings) -> Any:
    limits, most = settings.limits, settings.most_replicas
    shared = {
        "ray_actor_options": {"num_cpus": 0.5, "runtime_env": {"env_vars": LEAN}},
        "graceful_shutdown_timeout_s": limits.seconds + GRACE_SECONDS,
        "graceful_shutdown_wait_loop_s": 0.2,
        "backpressure_config": BackpressureConfig(retry_after_s=1),
    }

    def scaling(requests: int) -> dict[str, Any]:
        return {"min_replicas": 1, "max_replicas": most, "target_ongoing_requests": requests}

    long = serve.deployment(Long, max_ongoing_requests=LONG_THREADS, autoscaling_config=scaling(2), **shared)
    # Where there is no gate, a replica refuses in our format for as long as it keeps up. Then Serve itself does.
    front = serve.deployment(
        serve.ingress()(Front),
        max_ongoing_requests=limits.queue + REFUSING,
        max_queued_requests=REFUSING,
        autoscaling_config=scaling(16) | {"policy": {"policy_function": by_requests_inside}},
        **shared,
    )
    return front.bind(settings, long.bind(settings))


class Long:
    def __init__(self, settings: Settings) -> None:
        self._desk, self._threads = _warm_desk(settings), ThreadPoolExecutor(LONG_THREADS)

    async def answer(self, route: str, body: bytes, query: dict[str, Any], since: float) -> Reply:
        def work() -> Reply:
            return self._desk.answer(route, body, query, max(0.0, time.time() - since))

        return await asyncio.get_running_loop().run_in_executor(self._threads, copy_context().run, work)


class Front:
    def __init__(self, settings: Settings, long: Any) -> None:
        check_exposure(serve.context._get_global_client().http_config.host, settings)
        self._desk, self._limits, self._long = _warm_desk(settings), settings.limits, long
        self._quick, self._in_long_lane = QuickLane(self._desk), 0
        token = os.environ.get(TOKEN_VARIABLE)
        self._door = Door(self._dispatch, Metrics().record, self._limits.queue, self._limits.body_bytes, token)

    def __serve_build_asgi_app__(self) -> FastAPI:
        return create_api(self._door)

    async def record_autoscaling_stats(self) -> dict[str, float]:
        return {INSIDE: self._door.inside}

    async def convoy(self, members: list[Member]) -> Replies:
        async for replies in answers(members, self._answer):
            yield replies

    async def _answer(self, member: Member) -> Reply:
        context = serve.context._serve_request_context  # Log lines take their id from it, here and in `Long`.
        context.set(replace(context.get(), request_id=member.request_id))
        reply = await self._door.answer(member.route, member.authorization, member.body)
        logger.info("POST /v1/%s %d", member.route, reply.status)  # Serve's own line is for the whole convoy.
        return reply

    async def _dispatch(self, route: str, body: bytes, query: dict[str, Any]) -> Reply:
        if route == "metrics":
            return await exported()
        if route == "policies":
            return await asyncio.to_thread(self._desk.policies)
        since = time.time()
        small = route in QUICK_ROUTES and len(body) <= SMALL_BYTES
        try:
            async with asyncio.timeout(self._limits.seconds + GRACE_SECONDS):
                quick = await asyncio.wrap_future(self._quick.submit(route, body)) if small else None
                return quick or await self._at_length(route, body, query, since)
        except (RayError, RayServeException, TimeoutError):
            return Reply.lost()

    async def _at_length(self, route: str, body: bytes, query: dict[str, Any], since: float) -> Reply:
        if self._in_long_lane >= self._limits.long_queue:
            return Reply.full(self._limits.long_queue, "long requests")
        self._in_long_lane += 1
        try:
            return await self._long.answer.remote(route, body, query, since)
        finally:
            self._in_long_lane -= 1


def _warm_desk(settings: Settings) -> Desk:
    import torch

    torch.set_num_threads(1)
    sys.setswitchinterval(0.0005)  # A thread back from a kernel would wait ten times as long for the interpreter.
    warm_up()
    desk = Desk(settings)
    desk.registry.current()
    gc.freeze()  # Otherwise each full collection walks all of torch and Numba, for a fifth of a second.
    return desk
