"""Let one process of a node compile each kernel, say so, and keep that time off the clocks."""

import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

MISSING = "lcg:missing-kernel"  # This event begins when a kernel is not in the cache.

logger = logging.getLogger("lcg")


class NotCachedError(Exception):
    """A kernel would have to be compiled."""


class OnStart(event.Listener):
    def __init__(self, action: Callable[[], object]) -> None:
        self._action = action

    def on_start(self, _: Any) -> None:
        self._action()

    def on_end(self, _: Any) -> None:
        pass


def only_from_cache(kind: str = MISSING) -> AbstractContextManager[None]:
    """Within the block, a kernel that is not in the cache raises NotCachedError."""

    def refuse() -> None:
        raise NotCachedError

    return event.install_listener(kind, OnStart(refuse))


def compile_once(load_or_compile: Callable[[Any], Any], module: str, lock: Path, argument_types: Any) -> Any:
    """Load a kernel from the cache. If it is missing, compile it, or wait for the process that is doing so."""
    signature = tuple(map(numba.types.unliteral, argument_types))  # Otherwise each constant gets its own copy.
    with global_compiler_lock:
        with suppress(NotCachedError), only_from_cache("numba:compile"):
            return load_or_compile(signature)
        from filelock import FileLock

        with event.trigger_event(MISSING):
            _announce(module)
            with FileLock(lock):
                return load_or_compile(signature)


@cache
def _announce(module: str) -> None:
    logger.info("Compiling kernels, once: %s", module)


class _Stopwatch(event.Listener):
    """Adds up the time inside an event, which can nest."""

    def __init__(self, kind: str) -> None:
        self.seconds, self._depth = 0.0, 0
        event.register(kind, self)

    def on_start(self, _: Any) -> None:
        if not self._depth:
            self._since = time.monotonic()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.monotonic() - self._since


_preparing = _Stopwatch("numba:compiler_lock")


def now() -> float:
    """Monotonic seconds, not counting those spent preparing kernels."""
    return time.monotonic() - _preparing.seconds
