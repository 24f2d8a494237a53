"""Notice when Numba compiles a kernel or loads one from its cache: keep that time off the clocks."""

import logging
import time
from typing import Any

from numba.core import event

logger = logging.getLogger("lcg")


class _Stopwatch(event.Listener):
    """Adds up the time inside an event, which can nest. It gives its `notice` the first time."""

    def __init__(self, kind: str, notice: str = "") -> None:
        self.seconds, self._depth, self._notice = 0.0, 0, notice
        event.register(kind, self)

    def on_start(self, _: Any) -> None:
        if self._notice:
            logger.info(self._notice)
            self._notice = ""
        if not self._depth:
            self._since = time.monotonic()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.monotonic() - self._since


_preparing = _Stopwatch("numba:compiler_lock")
_Stopwatch("numba:compile", "Compiling kernels. This happens once; later runs use the cache.")


def now() -> float:
    """Monotonic seconds, not counting those spent preparing kernels."""
    return time.monotonic() - _preparing.seconds
