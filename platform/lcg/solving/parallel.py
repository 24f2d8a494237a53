"""Spread the networks of some files over several cores or a Ray cluster, and keep their order."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

from lcg.cluster.connection import ray_cluster, total_cpus
from lcg.solving.batch import Item, Solved, chunks, solve_here
from lcg_core.errors import InputError
from lcg_models.architecture import allowing_environment

Answering = Callable[[Sequence[Item], Mapping[str, Any], threading.Event], Iterator[Solved]]

CHUNK_NETWORKS = 32  # The most in one task. That makes a task's own cost small beside the solving.
CHUNKS_PER_WORKER = 8  # So many are under way, so that one hard network leaves no worker idle.

_halt: list[Any] = []  # In a pool's process, this holds the event by which its parent stops it.


def solve_on_cores(
    items: Sequence[Item], defaults: Mapping[str, Any], stop: threading.Event, jobs: int, answer: Answering = solve_here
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
            yield from _in_order(items, jobs, lambda chunk: pool.submit(_work, chunk, defaults, answer), finished, stop)
        finally:
            halt.set()


def solve_on_ray(
    items: Sequence[Item], defaults: Mapping[str, Any], stop: threading.Event, address: str
) -> Iterator[Solved]:
    """Solve on a Ray cluster. Every node needs LCG installed, and any policy folder at the same path."""
    with ray_cluster(address):
        import ray

        def finished(task: Any) -> list[Solved]:
            while not ray.wait([task], timeout=0.1)[0]:
                if stop.is_set():
                    return []
            return ray.get(task)

        work, cpus = ray.remote(num_cpus=1, runtime_env={"env_vars": allowing_environment()})(_work), total_cpus()
        if not cpus:
            raise InputError(f"the Ray cluster at {address} has no CPU")
        yield from _in_order(items, min(cpus, 4096), lambda chunk: work.remote(chunk, defaults), finished, stop)


def _in_order(
    items: Sequence[Item],
    workers: int,
    submit: Callable[[Sequence[Item]], Any],
    finished: Callable[[Any], list[Solved]],
    stop: threading.Event,
) -> Iterator[Solved]:
    """Yield the chunks' answers, up to the first that was cut short, so that line `i` out is always line `i` in."""
    waiting = chunks(items, max(1, min(CHUNK_NETWORKS, len(items) // (workers * CHUNKS_PER_WORKER))))
    under_way: deque[tuple[int, Any]] = deque()
    while True:
        while len(under_way) < workers * CHUNKS_PER_WORKER and not stop.is_set() and (chunk := next(waiting, None)):
            under_way.append((len(chunk), submit(chunk)))
        if not under_way:
            return
        size, task = under_way.popleft()
        yield from (solved := finished(task))
        if len(solved) < size:
            return


def _start_worker(halt: Any) -> None:
    _halt.append(halt)
    os.environ["OMP_NUM_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent passes it on.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _work(chunk: Sequence[Item], defaults: Mapping[str, Any], answer: Answering = solve_here) -> list[Solved]:
    stop = _halt[0] if _halt else threading.Event()
    return [replace(solved, network=None) for solved in answer(chunk, defaults, stop)]
