"""`lcg benchmark load`: a server of its own on loopback, under a bounded load."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Awaitable, Callable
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
from lcg_serve.guards import ROUTES
from lcg_serve.server import free_port, serving
from lcg_serve.settings import Settings

REQUESTS = 200
TURN, ROUNDS = 20, 3
SOAK = 20_000
MOST_SECONDS = 240  # Of any one run
OVERLOAD, OVERLOAD_SECONDS = 10, 5
IN_PROCESS: dict[str, dict[str, str]] = {  # The options of each route
    "solve": {},
    **{route: {"scheme": scalar, "engine": "policy"} for route, (scalar, _) in ROUTES.items()},
}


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

    small, large = (_bodies(protocol, family) for family in (Wireless(size=15, density=0.3), Wireless(density=0.2)))
    count = protocol.count or REQUESTS
    with serving(Settings(replicas=1), "127.0.0.1", free_port()) as url:
        empty = serve.deployment(_empty, max_ongoing_requests=64, ray_actor_options={"num_cpus": 0})
        serve.run(empty.bind(), name="empty", route_prefix="/empty")
        speeds = [_speed(url, route, small, count) for route in IN_PROCESS]
        overloads = [_overload(url, "local-coloring", small, count), _overload(url, "rank-reduction", large, count)]
        soak = _soak(url, small, protocol.count or SOAK)
        serve.delete("empty")
    latency = ["Route", "In process", "Empty route", "Allowed", "Median"]
    return "\n\n".join(
        [
            markdown_table([*latency, "1 client, /s", "32 clients, /s", "Ratio", "Failed"], speeds),
            markdown_table(
                ["Route", "Links", "Offered, /s", "Answers", "Wrong", "Median refusal", "Longest"], overloads
            ),
            soak,
        ]
    )


def _bodies(protocol: Protocol, family: Wireless) -> list[dict[str, Any]]:
    return [{"messages": network.messages, "arcs": network.arcs.tolist()} for network in protocol.networks(family, 200)]


def _speed(url: str, route: str, bodies: list[dict[str, Any]], count: int) -> list[object]:
    served, bare = f"{url}/v1/{route}", f"{url}/empty"
    for place in (served, bare):
        _run(place, bodies, len(bodies), 4)  # Warm up.
    here = median(_seconds_here(body, IN_PROCESS[route]) for body in bodies)
    # The two routes take turns, so that a slow spell of the machine hits both.
    parts = [bodies[first : first + TURN] for first in range(0, min(count, len(bodies)), TURN)]
    idle, alone, together, rounds = [], [], [], []
    for _ in range(ROUNDS):
        seconds = 0.0
        for part in parts:
            idle += _run(bare, part, len(part), 1)[0]
            alone += (calls := _run(served, part, len(part), 1)[0])
            seconds += sum(call.seconds for call in calls)
        calls, rate = _run(served, bodies, 8 * count, 32)
        together += calls
        rounds.append((sum(map(len, parts)) / seconds, rate))
    empty, (one, many) = median(call.seconds for call in idle), map(median, zip(*rounds, strict=True))
    times = here, empty, here + 1.5 * empty, median(call.seconds for call in alone)
    failures = sum(call.status != 200 for call in alone + together)
    return [route, *map(duration, times), f"{one:.0f}", f"{many:.0f}", f"{many / one:.1f}", failures]


def _seconds_here(body: dict[str, Any], options: dict[str, str]) -> float:
    began = time.perf_counter()
    solve(body, **options)
    return time.perf_counter() - began


def _overload(url: str, route: str, bodies: list[dict[str, Any]], count: int) -> list[object]:
    """Ten times what 32 clients get. Requests leave on time, whether or not earlier ones were answered."""
    url, calls = f"{url}/v1/{route}", list[Call]()
    rate = OVERLOAD * _run(url, bodies, min(count, len(bodies)), 32)[1]

    async def send(session: aiohttp.ClientSession) -> None:
        began = time.perf_counter()
        async with asyncio.TaskGroup() as group:
            for i, body in enumerate(islice(cycle(bodies), int(rate * OVERLOAD_SECONDS))):
                await asyncio.sleep(began + i / rate - time.perf_counter())
                group.create_task(_call(session, url, body, calls))

    asyncio.run(_with_session(send))
    answers = [(call.body, json.loads(call.answer)) for call in calls if call.status == 200]
    wrong = sum(not verify(body, result) for body, result in answers)
    statuses = ", ".join(f"{n:,} × {status}" for status, n in sorted(Counter(c.status for c in calls).items()))
    refused = [call.seconds for call in calls if call.status != 200] or [0.0]
    return [
        route,
        bodies[0]["messages"],
        f"{rate:.0f}",
        statuses,
        wrong,
        duration(median(refused)),
        duration(max(refused)),
    ]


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
    queue, began = islice(cycle(bodies), count), time.perf_counter()

    async def client(session: aiohttp.ClientSession) -> None:
        while time.perf_counter() - began < MOST_SECONDS and (body := next(queue, None)):
            await _call(session, url, body, calls)

    asyncio.run(_with_session(lambda session: asyncio.gather(*(client(session) for _ in range(clients)))))
    return calls, len(calls) / (time.perf_counter() - began)


async def _with_session(work: Callable[[aiohttp.ClientSession], Awaitable[object]]) -> None:
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
        await work(session)


async def _call(session: aiohttp.ClientSession, url: str, body: dict[str, Any], calls: list[Call]) -> None:
    data, sent = json.dumps(body).encode(), time.perf_counter()
    async with session.post(url, data=data) as response:
        calls.append(Call(body, response.status, await response.read(), time.perf_counter() - sent))
