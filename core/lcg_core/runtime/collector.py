"""Hold back Python's cycle collector. With torch loaded, one full collection takes a third of a second."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

NEVER = 2**30


@contextmanager
def no_full_collections() -> Iterator[None]:
    """Young garbage is still collected. Where blocks overlap, the one that began first restores the setting."""
    young, middle, old = gc.get_threshold()
    if old == NEVER:
        yield
        return
    gc.set_threshold(young, middle, NEVER)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)
