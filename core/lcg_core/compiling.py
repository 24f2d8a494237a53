"""Notice when Numba compiles: say so once, and keep that time off the clocks."""

import logging
import time
from typing import Any

from numba.core import event

logger = logging.getLogger("lcg")


class _Compiling(event.Listener):
    """Adds up the time that Numba spends compiling, and says so the first time."""

    seconds = 0.0
    _depth = 0

    def on_start(self, _: Any) -> None:
        if not self._depth:
            if not self.seconds:
                logger.info("Compiling kernels. This happens once; later runs use the cache.")
            self._since = time.monotonic()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.monotonic() - self._since


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def now() -> float:
    """Monotonic seconds, not counting those spent compiling."""
    return time.monotonic() - _compiling.seconds
