"""`lcg benchmark load`: a server of its own on loopback, under a bounded load."""

import asyncio
import json
import re
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import aiohttp
import psutil

from lcg import benchmarks
from lcg.evaluation.datasets import sample
from lcg.evaluation.statistics import duration
from lcg.results.checking import verify
from lcg_core.families import Wireless
from lcg_core.text.wording import markdown_table
from lcg_models.architecture import Architecture
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from lcg_serve.handlers.limits import SCHEMES
from lcg_serve.server import free_port, serving
from lcg_serve.settings import Settings

NETWORKS = 200
ROUNDS = 3  # One client and many take turns, so that a slow spell of the machine hits both.
CLIENTS = 32
SOAK_ROUNDS = 100  # Over all networks. By default that is enough to show a leak of a kilobyte a request.
MOST_SECONDS = 240  # No run of requests goes on for longer.
OVERLOAD, OVERLOAD_SECONDS = 10, 5
METRICS_SECONDS = 40  # Ray exports its metrics every ten seconds.

Body = dict[str, Any]


@dataclass(frozen=True)
class Call:
    """A status of 0 means that the connection failed."""

    body: Body
    status: int
    answer: bytes
    seconds: float

    @property
    def wrong(self) -> bool:
        return self.status == 200 and not verify(self.body, json.loads(self.answer))


def load(settings: benchmarks.Settings) -> str:
    small, large = (_bodies(settings, family) for family in (Wireless(size=15, density=0.3), Wireless(density=0.2)))
    with TemporaryDirectory() as store, ThreadPoolExecutor(1) as aside:
        with serving(Settings(replicas=1, store=Path(store)), "127.0.0.1", free_port()) as url:
            speeds = [_speed(url, route, small) for route in ("solve", *SCHEMES)]
            sent = sum(requests for requests, _ in speeds)
            counted = f"Serve's own metrics count {_counted(url, sent):,} of those {sent:,} requests."
            overloads = [_overload(url, "local-coloring", small), _overload(url, "rank-reduction", large)]
            lines = [_batches(url, small), _soak(url, small, SOAK_ROUNDS * len(small))]
            lines.append(_swap(url, small, PolicyStore(Path(store))))
            last = aside.submit(_run, f"{url}/v1/solve", [body | {"time_limit": 2} for body in large], 16, 16)
            time.sleep(1)
        lines.append(f"Requests that were sent a second before a graceful stop: {_statuses(last.result()[0])}.")
    rates = ["Route", "Median", "1 client, /s", f"{CLIENTS} clients, /s", "Ratio", "Failed", "Wrong"]
    refusals = ["Route", "Links", "Offered, /s", "Answers", "Wrong", "Median refusal", "Longest"]
    tables = markdown_table(rates, [row for _, row in speeds]), counted, markdown_table(refusals, overloads)
    return "\n\n".join([*tables, *lines])


def _bodies(settings: benchmarks.Settings, family: Wireless) -> list[Body]:
    return [network.to_dict() for network in sample(family, settings.count or NETWORKS, settings.seed)]


def _speed(url: str, route: str, bodies: list[Body]) -> tuple[int, list[object]]:
    """Return the number of requests that were sent, and the route's row."""
    alone, together = zip(
        *[
            [
                _run(f"{url}/v1/{route}", bodies, times * len(bodies), clients)
                for times, clients in ((1, 1), (3, CLIENTS))
            ]
            for _ in range(ROUNDS)
        ],
        strict=True,
    )
    calls = [call for some, _ in alone + together for call in some]
    latency = median(call.seconds for some, _ in alone for call in some)
    one, many = (median(rate for _, rate in rounds) for rounds in (alone, together))
    faults = sum(call.status != 200 for call in calls), sum(call.wrong for call in calls)
    return len(calls), [route, duration(latency), f"{one:.0f}", f"{many:.0f}", f"{many / one:.1f}", *faults]


def _counted(url: str, sent: int) -> int:
    """Return how many POST requests Serve's proxy has counted, once that is `sent` or the metrics have had time."""
    deadline = time.monotonic() + METRICS_SECONDS
    while True:
        text = _run(f"{url}/metrics", [{}], 1, 1)[0][0].answer.decode()
        counts = re.findall(r'^ray_serve_num_http_requests_total\{.*method="POST".*\} (\S+)$', text, re.MULTILINE)
        if (counted := round(sum(map(float, counts)))) >= sent or time.monotonic() > deadline:
            return counted
        time.sleep(1)


def _batches(url: str, bodies: list[Body]) -> str:
    calls, rate = _run(f"{url}/v1/batch", [{"requests": bodies}], ROUNDS, 1)
    return f"/v1/batch solves {rate * len(bodies):.0f} networks a second for one client: {_statuses(calls)}."


def _swap(url: str, bodies: list[Body], store: PolicyStore) -> str:
    """Publish other weights while requests are under way, and take them back."""
    Policy.untrained(Architecture()).save(other := store.folder / "untrained")
    with ThreadPoolExecutor(1) as aside:
        running = aside.submit(_run, f"{url}/v1/local-coloring", [body | {"samples": 1} for body in bodies], 1000, 8)
        for change in (partial(store.publish, source=other), store.roll_back):
            time.sleep(1)
            change("default")
    calls, _ = running.result()
    versions = {json.loads(call.answer)["policy"]["version"] for call in calls if call.status == 200}
    return f"Across a hot swap and its rollback, {len(versions)} versions answered: {_statuses(calls)}."


def _statuses(calls: list[Call]) -> str:
    return ", ".join(f"{count:,} × {status}" for status, count in sorted(Counter(c.status for c in calls).items()))


def _overload(url: str, route: str, bodies: list[Body]) -> list[object]:
    """Offer ten times the rate that many clients get. Requests leave on time, answered or not."""
    url, calls = f"{url}/v1/{route}", list[Call]()
    rate = OVERLOAD * _run(url, bodies, len(bodies), CLIENTS)[1]

    async def send(session: aiohttp.ClientSession) -> None:
        began = time.perf_counter()
        async with asyncio.TaskGroup() as group:
            for i, body in enumerate(islice(cycle(bodies), int(rate * OVERLOAD_SECONDS))):
                await asyncio.sleep(began + i / rate - time.perf_counter())
                group.create_task(_call(session, url, body, calls))

    asyncio.run(_with_session(send))
    refused = [call.seconds for call in calls if call.status != 200] or [0.0]
    waits = map(duration, (median(refused), max(refused)))
    return [route, bodies[0]["messages"], f"{rate:.0f}", _statuses(calls), sum(call.wrong for call in calls), *waits]


def _soak(url: str, bodies: list[Body], count: int) -> str:
    sizes, done = [_memory()], 0
    for _ in range(4):
        done += len(_run(f"{url}/v1/solve", bodies, -(-count // 4), 16)[0])
        sizes.append(_memory())
    return f"MiB in the replicas and the proxy, over {done:,} requests: {', '.join(f'{size:.0f}' for size in sizes)}."


def _memory() -> float:
    ours = [child for child in psutil.Process().children(recursive=True) if child.is_running()]
    return sum(p.memory_info().rss for p in ours if p.name().startswith(("ray::ServeRepl", "ray::Proxy"))) / 2**20


def _run(url: str, bodies: list[Body], count: int, clients: int) -> tuple[list[Call], float]:
    """Return the calls, and how many were made a second. Each client waits for an answer before it asks again."""
    calls: list[Call] = []
    queue, began = islice(cycle(bodies), count), time.perf_counter()

    async def client(session: aiohttp.ClientSession) -> None:
        while time.perf_counter() - began < MOST_SECONDS and (body := next(queue, None)) is not None:
            await _call(session, url, body, calls)

    asyncio.run(_with_session(lambda session: asyncio.gather(*(client(session) for _ in range(clients)))))
    return calls, len(calls) / (time.perf_counter() - began)


async def _with_session(work: Callable[[aiohttp.ClientSession], Awaitable[object]]) -> None:
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
        await work(session)


async def _call(session: aiohttp.ClientSession, url: str, body: Body, calls: list[Call]) -> None:
    """Post the body. An empty one stands for a GET."""
    data, sent = json.dumps(body).encode(), time.perf_counter()
    try:
        async with session.post(url, data=data) if body else session.get(url) as response:
            calls.append(Call(body, response.status, await response.read(), time.perf_counter() - sent))
    except aiohttp.ClientError:
        calls.append(Call(body, 0, b"", time.perf_counter() - sent))
