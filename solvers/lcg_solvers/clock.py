"""One network's time limit."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from lcg_core.compiling import now

Step = TypeVar("Step")


class Clock:
    """It stands still while kernels compile, so that a first run gives the same answer as later ones."""

    def __init__(self, limit: float, stop: threading.Event | None = None) -> None:
        self.limit, self.stop = limit, stop
        self.reserve = 0.0  # Kept back for verifying the answer
        self._counted, self._since = 0.0, now()
        self._paused = self._skipped = False

    @property
    def cut_short(self) -> bool:
        """Whether time, or a signal, has changed what the search did."""
        return self._skipped or not self.remaining

    def affords(self, seconds: float) -> bool:
        """Ask before work that cannot be cut short. If not, the work counts as skipped."""
        self._skipped |= (short := self.remaining <= seconds)
        return not short

    def note_skipped_work(self) -> None:
        """Record that some part of the search ran out of a time limit of its own."""
        self._skipped = True

    def paced(self, steps: Iterable[Step]) -> Iterator[Step]:
        """The steps, for as long as the longest so far would fit again."""
        longest, before = 0.0, self.elapsed
        for step in steps:
            longest = max(longest, self.elapsed - before)
            yield step
            if not self.affords(longest):
                return
            before = self.elapsed

    @property
    def elapsed(self) -> float:
        return self._counted + (0 if self._paused else now() - self._since)

    @property
    def remaining(self) -> float:
        return 0.0 if self.stop and self.stop.is_set() else max(0.0, self.limit - self.reserve - self.elapsed)

    def charge(self, seconds: float) -> None:
        """Count time that was spent while the clock stood still."""
        self._counted += seconds

    def pause(self) -> None:
        self._counted, self._paused = self.elapsed, True

    def resume(self) -> None:
        self._since, self._paused = now(), False

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run a paused clock for the length of the block."""
        self.resume()
        try:
            yield
        finally:
            self.pause()
