"""What the commands say on stderr: errors, notes and progress."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lcg_core.text.wording import printable

INTERRUPTED = 130  # The exit status, as a shell gives it after Ctrl-C
QUIET_SECONDS = 2.0  # A command that ends sooner shows no progress, which would only flicker.
SECONDS_BETWEEN_LINES = 10.0  # Without a terminal each update is a line of a log, so they are rare.


def complain(error: object) -> None:
    tell(f"error: {error}")


def tell(text: object) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def given(**flags: Any) -> dict[str, Any]:
    """Keep the flags that were set. The rest take their model's defaults."""
    return {name: value for name, value in flags.items() if value is not None}


@contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """Show `describe()` while the block runs: a live line on a terminal, else a line now and then."""
    done = threading.Event()

    def show() -> None:
        if not sys.stderr.isatty():
            last = ""
            while not done.wait(SECONDS_BETWEEN_LINES):
                if (text := describe()) != last:
                    tell(last := text)
        elif not done.wait(QUIET_SECONDS):
            from rich.console import Console
            from rich.live import Live
            from rich.spinner import Spinner
            from rich.text import Text

            spinner = Spinner("dots")
            shared = sys.stdout.isatty()
            with Live(spinner, console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=shared):
                while not done.wait(0.2):
                    spinner.update(text=Text(printable(describe())))

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
