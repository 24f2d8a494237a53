"""Let many searches in one process share about one core, so that they leave the rest of the machine to others."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LONGEST_WAIT_SECONDS = 0.2  # So a wait takes a search no further past its time limit than this.

_resumed: dict[int, float] = {}  # For each thread that takes turns, its CPU time when its last wait ended


@contextmanager
def taking_turns() -> Iterator[None]:
    """For the length of the block, this thread waits whenever it calls `wait_turn`."""
    _resumed[thread := threading.get_ident()] = time.thread_time()
    try:
        yield
    finally:
        del _resumed[thread]


def wait_turn() -> None:
    """Between two steps of a search, let the others work as long as it just has. Two searches never wait."""
    if (thread := threading.get_ident()) in _resumed:
        worked = time.thread_time() - _resumed[thread]
        if (others := len(_resumed) - 2) > 0:
            time.sleep(min(worked * others, LONGEST_WAIT_SECONDS))
        _resumed[thread] = time.thread_time()
