"""Most of a small solve is start-up. These trims suit a process that is ours alone, so the library has none."""

import atexit
import gc
import sys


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
