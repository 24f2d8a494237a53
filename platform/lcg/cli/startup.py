"""Most of a small solve is start-up. These trims suit a process that is ours alone, so the library has none."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

INTERPRETED_SECONDS = 0.5  # A question that takes Python longer is worth compiling for.


def trim() -> None:
    # Imports make many objects and little garbage, and the last collection would walk them all.
    gc.set_threshold(500_000, 20, 20)
    atexit.register(gc.freeze)
    # Numba imports SciPy's linear algebra just to see if BLAS is there. Only the policy needs it, and loads it then.
    if "scipy.linalg" not in sys.modules:
        sys.modules["scipy.linalg.cython_blas"] = None  # type: ignore[assignment]
        try:
            import numba.np.arraymath  # noqa: F401
        finally:
            del sys.modules["scipy.linalg.cython_blas"]


@contextmanager
def hastening_first_solve() -> Iterator[None]:
    """Let Python answer a small question. Once a kernel must be compiled, the other cores take the later ones."""
    from numba.core import event

    from lcg.cluster.connection import cores
    from lcg_core.runtime.compiling import MISSING, OnStart
    from lcg_core.runtime.kernels import interpreter

    @cache
    def start_others() -> None:
        from lcg.solving.warm import compile_aside

        if cores() > 1:
            compile_aside(["searches", "solvers"], cores() - 1)

    interpreter.seconds = INTERPRETED_SECONDS
    try:
        with event.install_listener(MISSING, OnStart(start_others)):
            yield
    finally:
        interpreter.seconds = 0
