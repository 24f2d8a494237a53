"""The clients of the load benchmark. Every run of requests is bounded in count and in time."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any, TypeVar

import aiohttp

from lcg.solving.results.checking import verify

MOST_SECONDS = 240
PROBE_SECONDS = 0.1

Body = dict[str, Any]
Done = TypeVar("Done")
Load = Callable[[aiohttp.ClientSession], Awaitable[Done]]


@dataclass(frozen=True)
class Exchange:
    """This is a request with its response. A status of 0 means that the connection failed."""

    body: Body
    status: int
    answer: bytes
    seconds: float

    @property
    def wrong(self) -> bool:
        return self.status == 200 and not verify(self.body, json.loads(self.answer))


def statuses(exchanges: Sequence[Exchange]) -> str:
    counts = Counter(one.status for one in exchanges)
    return ", ".join(f"{count:,} × {status}" for status, count in sorted(counts.items()))


def run(load: Load[Done]) -> tuple[Done, float]:
    """Return what the load gives, and the seconds that it took."""

    async def with_session() -> Done:
        connector, timeout = aiohttp.TCPConnector(limit=0), aiohttp.ClientTimeout(MOST_SECONDS)
        async with aiohttp.ClientSession(connector=connector, timeout=timeout) as session:
            return await load(session)

    began = time.perf_counter()
    return asyncio.run(with_session()), time.perf_counter() - began


def closed_loop(url: str, bodies: Sequence[Body], count: int, clients: int) -> Load[list[Exchange]]:
    """Each client waits for an answer before it asks again."""

    async def load(session: aiohttp.ClientSession) -> list[Exchange]:
        done, queue, end = list[Exchange](), islice(cycle(bodies), count), time.monotonic() + MOST_SECONDS

        async def client() -> None:
            while time.monotonic() < end and (body := next(queue, None)) is not None:
                done.append(await send(session, url, body))

        await asyncio.gather(*(client() for _ in range(clients)))
        return done

    return load


def open_loop(url: str, bodies: Sequence[Body], rate: float, seconds: float) -> Load[list[Exchange]]:
    """Requests leave on time, whether or not the earlier ones are answered."""

    async def load(session: aiohttp.ClientSession) -> list[Exchange]:
        began, sent = time.perf_counter(), []
        for i, body in enumerate(islice(cycle(bodies), int(rate * seconds))):
            if (early := began + i / rate - time.perf_counter()) > 0:
                await asyncio.sleep(early)
            sent.append(asyncio.create_task(send(session, url, body)))
        return list(await asyncio.gather(*sent))

    return load


def slow_senders(url: str, body: Body, clients: int, seconds: int) -> Load[list[Exchange]]:
    """Each client sends a byte every two seconds, and the rest of its body at the end."""

    async def trickle() -> AsyncIterator[bytes]:
        for _ in range(seconds // 2):
            yield b" "
            await asyncio.sleep(2)
        yield json.dumps(body).encode()

    async def load(session: aiohttp.ClientSession) -> list[Exchange]:
        return list(await asyncio.gather(*(send(session, url, body, trickle()) for _ in range(clients))))

    return load


def probed(load: Load[Done], url: str, body: Body) -> Load[tuple[Done, list[Exchange]]]:
    """For as long as the load lasts, another client sends this body again and again, on new connections."""

    async def both(session: aiohttp.ClientSession) -> tuple[Done, list[Exchange]]:
        loading, probes = asyncio.ensure_future(load(session)), []
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(force_close=True)) as other:
            while not (await asyncio.wait([loading], timeout=PROBE_SECONDS))[0]:
                probes.append(await send(other, url, body))
        return loading.result(), probes

    return both


async def send(session: aiohttp.ClientSession, url: str, body: Body, data: Any = None) -> Exchange:
    """Post the body, or `data` in its place. An empty body stands for a GET."""
    data, sent = data or json.dumps(body).encode(), time.perf_counter()
    try:
        async with session.post(url, data=data) if body else session.get(url) as response:
            return Exchange(body, response.status, await response.read(), time.perf_counter() - sent)
    except (aiohttp.ClientError, TimeoutError):
        return Exchange(body, 0, b"", time.perf_counter() - sent)
