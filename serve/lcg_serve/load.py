"""`lcg benchmark load`: a server of its own on loopback, under a bounded load."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from statistics import median
from typing import Any

import aiohttp
import numpy as np

from lcg.benchmarks.protocol import Protocol, duration
from lcg.checking import verify
from lcg.solving import solve
from lcg_core.families import Wireless
from lcg_core.wording import markdown_table
from lcg_serve.server import free_port, serving
from lcg_serve.settings import Limits, Settings

REQUESTS = 600
SOAK = 20_000
MOST_SECONDS = 240  # Of any one run
OVERLOAD = 10 * Limits().queue


@dataclass(frozen=True)
class Call:
    body: dict[str, Any] | None
    status: int
    answer: bytes
    seconds: float


async def _empty(_: Any) -> str:
    return ""


def load(protocol: Protocol) -> str:
    from ray import serve

    networks = protocol.networks(Wireless(size=15, density=0.3), 200)
    bodies = [{"messages": network.messages, "arcs": network.arcs.tolist()} for network in networks]
    count = protocol.count or REQUESTS
    with serving(Settings(replicas=1), "127.0.0.1", free_port()) as url:
        serve.run(
            serve.deployment(_empty, ray_actor_options={"num_cpus": 0}).bind(), name="empty", route_prefix="/empty"
        )
        rows = []
        for route, options in (("solve", {}), ("local-coloring", {"scheme": "osia", "engine": "policy"})):
            _run(f"{url}/v1/{route}", bodies, len(bodies), 4)  # Warm up.
            here = median(_seconds_here(body, options) for body in bodies)
            empty = median(call.seconds for call in _run(f"{url}/empty", bodies, count, 1)[0])
            (alone, one), (together, many) = (
                _run(f"{url}/v1/{route}", bodies, n * count, c) for n, c in ((1, 1), (3, 32))
            )
            times = here, empty, here + 1.5 * empty, median(call.seconds for call in alone)
            failures = sum(call.status != 200 for call in alone + together)
            rows.append([route, *map(duration, times), f"{one:.0f}", f"{many:.0f}", f"{many / one:.1f}", failures])
        header = [
            "Route",
            "In process",
            "Empty route",
            "Allowed",
            "Median",
            "1 client, /s",
            "32 clients, /s",
            "Ratio",
            "Failed",
        ]
        parts = [
            markdown_table(header, rows),
            _overload(url, bodies, count),
            _soak(url, bodies, protocol.count or SOAK),
        ]
        serve.delete("empty")
    return "\n\n".join(parts)


def _seconds_here(body: dict[str, Any], options: dict[str, str]) -> float:
    began = time.perf_counter()
    solve(body, **options)
    return time.perf_counter() - began


def _overload(url: str, bodies: list[dict[str, Any]], count: int) -> str:
    calls, _ = _run(f"{url}/v1/local-coloring", bodies, 6 * count, min(OVERLOAD, 3 * count))
    wrong = sum(not verify(call.body, json.loads(call.answer)) for call in calls if call.status == 200)
    statuses = ", ".join(
        f"{number:,} × {status}" for status, number in sorted(Counter(c.status for c in calls).items())
    )
    refused = [call.seconds for call in calls if call.status != 200] or [0.0]
    waits = f"median {duration(median(refused))}, longest {duration(max(refused))}"
    return f"{min(OVERLOAD, 3 * count):,} clients at once: {statuses}; {wrong} with no valid scheme; refusals: {waits}."


def _soak(url: str, bodies: list[dict[str, Any]], count: int) -> str:
    sizes, done = [_memory()], 0
    for _ in range(4):
        done += len(_run(f"{url}/v1/solve", bodies, -(-count // 4), 16)[0])
        sizes.append(_memory())
    return f"MiB in the replicas and the proxy, over {done:,} requests: {', '.join(f'{size:.0f}' for size in sizes)}."


def _memory() -> float:
    import psutil

    ours = [child for child in psutil.Process().children(recursive=True) if child.is_running()]
    return (
        float(np.sum([p.memory_info().rss for p in ours if p.name().startswith(("ray::ServeRepl", "ray::Proxy"))]))
        / 2**20
    )


def _run(url: str, bodies: list[dict[str, Any]], count: int, clients: int) -> tuple[list[Call], float]:
    """The calls, and how many were made each second. Each client waits for its answer before its next."""
    calls: list[Call] = []
    queue: Iterator[tuple[dict[str, Any], bytes]] = islice(cycle([(b, json.dumps(b).encode()) for b in bodies]), count)
    began = time.perf_counter()

    async def client(session: aiohttp.ClientSession) -> None:
        for body, data in queue:
            if (sent := time.perf_counter()) - began > MOST_SECONDS:
                return
            async with session.post(url, data=data) as response:
                calls.append(Call(body, response.status, await response.read(), time.perf_counter() - sent))

    async def everyone() -> None:
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            await asyncio.gather(*(client(session) for _ in range(clients)))

    asyncio.run(everyone())
    return calls, len(calls) / (time.perf_counter() - began)
