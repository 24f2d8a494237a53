"""A clock keeps one network's time limit."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from lcg_core.runtime.compiling import now
from lcg_core.runtime.turns import wait_turn

Step = TypeVar("Step")


class Clock:
    """A clock counts seconds towards a limit, but not while kernels compile, so all runs give one answer."""

    def __init__(self, limit: float, stop: threading.Event | None = None) -> None:
        self.limit, self.stop = limit, stop
        self.reserve = 0.0  # Kept back for verifying the answer
        self._counted, self._since = 0.0, now()
        self._paused = self._skipped = False

    @property
    def cut_short(self) -> bool:
        """Say whether time, or a signal, has changed what the search did."""
        return self._skipped or self.elapsed >= self.limit - self.reserve

    def affords(self, seconds: float) -> bool:
        """Say whether there is time for work that cannot be cut short. If there is not, the work counts as skipped."""
        self._skipped |= (short := self.remaining <= seconds)
        return not short

    def note_skipped_work(self) -> None:
        """Record that some part of the search ran out of a time limit of its own."""
        self._skipped = True

    def paced(self, steps: Iterable[Step]) -> Iterator[Step]:
        """Yield the steps for as long as the longest so far would fit again."""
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
        wait_turn()  # Every search asks for the time between two steps.
        if self.stop and self.stop.is_set():
            self._skipped = True
            return 0.0
        return max(0.0, self.limit - self.reserve - self.elapsed)

    @contextmanager
    def part(self, share: float) -> Iterator["Clock"]:
        """Give some work a clock of its own, with a share of the time that remains."""
        yield (part := Clock(share * self.remaining, self.stop))
        self._skipped |= part.cut_short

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
