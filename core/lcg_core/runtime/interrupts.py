"""Turn Ctrl-C and SIGTERM into a request to stop, so that work in hand can be kept."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """The first signal sets the event. A second raises KeyboardInterrupt."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    with _handling(handle):
        yield stop


def interrupt_on_sigterm() -> AbstractContextManager[None]:
    """Either signal raises KeyboardInterrupt, so that `finally` blocks end the children."""
    return _handling(signal.default_int_handler)


@contextmanager
def _handling(handler: Callable[..., object]) -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in SIGNALS if main}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
