"""`/healthz` as a Serve application of its own.

Serve holds a request for an application until it has a replica. So only another application can say at once that ours
has none.
"""

import asyncio
import time
from typing import Any

from ray import serve
from ray.exceptions import RayError
from starlette.responses import JSONResponse

POLL_SECONDS = 1  # Serve's controller is asked this often, so that no probe has to wait for it.
STALE_SECONDS = 10  # If it has not answered for this long, nothing is known to be ready.


def build(arguments: dict[str, Any]) -> Any:
    """Build the application for /healthz. The argument `application` names the one that it reports on."""
    deployment = serve.deployment(
        Health, max_ongoing_requests=64, graceful_shutdown_wait_loop_s=0.2, ray_actor_options={"num_cpus": 0}
    )
    return deployment.bind(arguments.get("application", "lcg"))


class Health:
    """This answers 200 while every deployment of an application has a running replica, and 503 otherwise."""

    async def __init__(self, application: str) -> None:  # type: ignore[misc]
        self._application, self._ready_until, self._draining = application, 0.0, False
        self._polling = asyncio.create_task(self._poll())

    async def __call__(self, _: Any) -> JSONResponse:
        if time.monotonic() < self._ready_until and not self._draining:
            return JSONResponse({"status": "ok"})
        return JSONResponse({"status": "not ready"}, 503, {"Retry-After": "1"})

    async def drain(self) -> None:
        """Answer 503 from now on, because the server is stopping."""
        self._draining = True

    async def wait_until_ready(self) -> None:
        while time.monotonic() >= self._ready_until:
            await asyncio.sleep(0.05)

    async def _poll(self) -> None:
        while True:
            ready = await asyncio.to_thread(is_ready, self._application)
            self._ready_until = time.monotonic() + STALE_SECONDS if ready else 0
            await asyncio.sleep(POLL_SECONDS)


def is_ready(application: str) -> bool:
    """Ask Serve's controller whether every deployment of an application has a running replica."""
    try:
        deployments = serve.status().applications[application].deployments.values()
    except (KeyError, RayError):
        return False
    return bool(deployments) and all(one.replica_states.get("RUNNING") for one in deployments)
