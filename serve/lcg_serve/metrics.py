"""Prometheus metrics. Ray gathers them from the replicas, and exports them on each node with the prefix `ray_`."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path

import aiohttp
import ray
from ray.serve.metrics import Counter, Histogram

from lcg_serve.handlers.replies import Reply

SERIES = ("ray_lcg_request_seconds", "ray_lcg_results", "ray_lcg_refusals", "ray_serve_num_http_requests")
BUCKET_SECONDS = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60]


class Metrics:
    def __init__(self) -> None:
        self._latency = Histogram("lcg_request_seconds", "Time to answer.", BUCKET_SECONDS, ("endpoint", "code"))
        self._results = Counter("lcg_results", "Results given.", ("engine", "status", "optimal"))
        self._refusals = Counter("lcg_refusals", "Requests that there was no room or no replica for.", ("code",))

    def record(self, route: str, reply: Reply, seconds: float) -> None:
        self._latency.observe(seconds, {"endpoint": route, "code": str(reply.status)})
        if reply.status in (429, 503):
            self._refusals.inc(tags={"code": str(reply.status)})
        for engine, status, optimal in reply.results:
            self._results.inc(tags={"engine": engine, "status": status, "optimal": str(optimal).lower()})


async def exported() -> Reply:
    """Gather our series from every node. The nodes' own ports want Ray's token, which a scraper should not hold."""
    nodes = [node for node in await asyncio.to_thread(ray.nodes) if node["Alive"]]
    lines: list[str] = []
    async with aiohttp.ClientSession(headers=_ray_authorization(), timeout=aiohttp.ClientTimeout(5)) as session:
        for node in nodes:
            url = f"http://{node['NodeManagerAddress']}:{node['MetricsExportPort']}/metrics"
            with suppress(aiohttp.ClientError, TimeoutError):  # A node that is down is missing from this scrape.
                async with session.get(url) as page:
                    lines += (await page.text()).splitlines()
    ours = [line for name in SERIES for line in lines if name in line]
    return Reply("".join(f"{line}\n" for line in dict.fromkeys(ours)), media_type="text/plain; version=0.0.4")


def _ray_authorization() -> dict[str, str]:
    """Return the header with the cluster's token, from the three places that Ray documents for it."""
    file = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token")
    token = os.environ.get("RAY_AUTH_TOKEN") or (file.read_text() if file.is_file() else "")
    return {"Authorization": f"Bearer {token.strip()}"} if token else {}
