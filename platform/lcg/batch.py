"""Solve many entries in input order: here, on several cores, or on a Ray cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lcg.job import Job
from lcg.request import Request
from lcg.result import Result
from lcg.solving import AT_ONCE, solve_easy, solve_requests
from lcg_core.compiling import now
from lcg_core.errors import InputError
from lcg_core.formats import Entry, Reading, read_entries
from lcg_core.formats.files import files_in
from lcg_core.network import Network

Item = Entry | InputError  # The error of a file that could not be opened keeps its place in the order.
Watch = Callable[[Job], None]

CHUNK = 32
RUN = 100_000  # Characters of input that are read ahead
AHEAD = 8  # Chunks under way for each worker


@dataclass(frozen=True)
class Solved:
    """`outcome` is an error message for bad input. `notes` say how the entry was read."""

    place: str
    outcome: Result | str
    notes: tuple[str, ...] = ()
    network: Network | None = None  # It stays behind in a worker.
    followed: bool = False  # Whether the next is ready too


def gather(paths: Sequence[Path], reading: Reading) -> list[Item]:
    items: list[Item] = []
    for path in paths:
        for file in files_in(path):
            try:
                items += read_entries(file, reading)
            except InputError as error:
                items.append(error)
    return items


def solve_here(
    items: Sequence[Item], defaults: Mapping[str, Any], stop: threading.Event, watch: Watch | None = None
) -> Iterator[Solved]:
    """Once `stop` is set, the networks in hand get their best so far, and no other is begun."""
    together = defaults.get("engine") == "policy"
    for chunk in _chunks(items, AT_ONCE) if together else _short_runs(items):
        if stop.is_set():
            return
        read = [_read(item, defaults) for item in chunk]
        requests = [one[1] for one in read if isinstance(one, tuple)]
        ready = deque(solve_requests(requests, stop=stop, watch=watch) if together else solve_easy(requests))
        for one in read:
            if isinstance(one, Solved):
                yield one
                continue
            (place, request, notes), outcome = one, ready.popleft()
            if outcome is None:
                if stop.is_set():
                    return
                (outcome,) = solve_requests([request], stop=stop, watch=watch)
            told = f"{place}: {outcome}" if isinstance(outcome, InputError) else outcome
            yield Solved(place, told, notes, request.network, followed=bool(ready and ready[0]))


def solve_on_cores(
    items: Sequence[Item], defaults: Mapping[str, Any], stop: threading.Event, jobs: int
) -> Iterator[Solved]:
    # Forking is safe while no thread pool of torch has started, and saves each worker its imports.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" and "torch" not in sys.modules else "spawn")
    halt = context.Event()
    with ProcessPoolExecutor(jobs, context, initializer=_start_worker, initargs=(halt,)) as pool:

        def finished(future: Any) -> list[Solved]:
            while True:
                try:
                    return future.result(timeout=0.05)
                except TimeoutError:
                    if stop.is_set():
                        halt.set()

        try:
            yield from _in_order(items, jobs, lambda chunk: pool.submit(_work, chunk, defaults), finished, stop)
        finally:
            halt.set()


def solve_on_ray(
    items: Sequence[Item], defaults: Mapping[str, Any], stop: threading.Event, address: str
) -> Iterator[Solved]:
    """Every node needs LCG installed, and any policy folder at the same path."""
    from lcg.cluster import capacity, ray_cluster

    with ray_cluster(address):
        import ray

        def finished(task: Any) -> list[Solved]:
            while not ray.wait([task], timeout=0.1)[0]:
                if stop.is_set():
                    return []
            return ray.get(task)

        work, cpus = ray.remote(num_cpus=1)(_work), int(capacity().get("CPU", 0))
        if not cpus:
            raise InputError(f"the Ray cluster at {address} has no CPU")
        yield from _in_order(items, min(cpus, 4096), lambda chunk: work.remote(chunk, defaults), finished, stop)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_order(
    items: Sequence[Item],
    workers: int,
    submit: Callable[[Sequence[Item]], Any],
    finished: Callable[[Any], list[Solved]],
    stop: threading.Event,
) -> Iterator[Solved]:
    """Ends at the first chunk that was cut short, so that line `i` out is always line `i` in."""
    chunks = _chunks(items, max(1, min(CHUNK, len(items) // (workers * AHEAD))))
    under_way: deque[tuple[int, Any]] = deque()
    while True:
        while len(under_way) < workers * AHEAD and not stop.is_set() and (chunk := next(chunks, None)):
            under_way.append((len(chunk), submit(chunk)))
        if not under_way:
            return
        size, task = under_way.popleft()
        yield from (solved := finished(task))
        if len(solved) < size:
            return


class _Worker:
    halt: Any = None  # The event by which a pool's parent stops it


def _start_worker(halt: Any) -> None:
    _Worker.halt = halt
    os.environ["OMP_NUM_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent passes it on.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _work(chunk: Sequence[Item], defaults: Mapping[str, Any]) -> list[Solved]:
    stop = _Worker.halt or threading.Event()
    return [replace(solved, network=None) for solved in solve_here(chunk, defaults, stop)]


def _read(item: Item, defaults: Mapping[str, Any]) -> tuple[str, Request, tuple[str, ...]] | Solved:
    if isinstance(item, InputError):
        return Solved("", str(item))
    began = now()
    try:
        document = item.document()
        return item.place, Request.of(document, defaults, now() - began), document.notes
    except InputError as error:
        return Solved(item.place, f"{item.place}: {error}")


def _short_runs(items: Sequence[Item]) -> Iterator[list[Item]]:
    run: list[Item] = []
    size = 0
    for item in items:
        length = len(item.content) if isinstance(item, Entry) and item.format in ("json", "jsonl") else RUN
        if run and (size + length > RUN or len(run) == 2 * CHUNK):
            yield run
            run, size = [], 0
        run.append(item)
        size += length
    if run:
        yield run


def _chunks(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[begin : begin + size] for begin in range(0, len(items), size))
