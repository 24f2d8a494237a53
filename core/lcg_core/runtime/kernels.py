"""Compile kernels with Numba, and cache them by the content of all the sources that they can depend on.

Numba's own cache looks at a kernel's file alone. It would run old code after a change to a kernel, a constant or a
record that comes from another file.
"""

import atexit
import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import typeof_impl

from lcg_core.runtime.compiling import compile_once

IMPORT = re.compile(rb"^(?:from|import) ([\w.]+)", re.MULTILINE)
MOST_INTERPRETED_ENTRIES = 3000  # Of all the arrays that a kernel is given


def kernel(function: Callable[..., Any] | None = None, /, interpretable: bool = False, **options: Any) -> Any:
    """Decorate a function as `numba.njit` does, with any of its options.

    Division by zero does as in NumPy. Code that may raise keeps Numba from leaving out its reference counting.

    Each kernel is optimised together with all that it calls, so a deep chain of calls compiles its end many times.
    `inline="always"` takes a link out of the chain. For a small kernel at the end, `forceinline` compiles sooner.

    An `interpretable` kernel, with all that it calls, gives the same result when Python runs it. Mind that NumPy adds
    two Booleans as `or`, and that a Python float does not widen a float32.
    """
    if function is None:
        return partial(kernel, interpretable=interpretable, **options)
    if options.get("inline"):  # Numba copies its source into each caller.
        return _dispatcher(function, "outer", options)
    return Kernel(function, interpretable, options)


class Kernel:
    """Python calls a kernel's `outer` form, and other kernels its `inner` one, which need not unpack objects."""

    def __init__(self, function: Callable[..., Any], interpretable: bool, options: dict[str, Any]) -> None:
        self.function, self.interpretable, self._options = function, interpretable, options
        self.outer = _dispatcher(function, "outer", options)

    @cached_property
    def inner(self) -> Any:
        if self.outer.signatures:  # It is compiled already, and serves as well.
            return self.outer
        return _dispatcher(self.function, "inner", self._options | {"no_cpython_wrapper": True})

    @property
    def cached(self) -> bool:
        index = f"*.{self.function.__name__}-*.nbi"
        return bool(self.outer.signatures) or any(Path(self.outer.stats.cache_path).glob(index))

    def __call__(self, *arguments: Any) -> Any:
        return interpreter.call(self, arguments) if interpreter.seconds > 0 else self.outer(*arguments)


class Interpreter:
    """Python answers a small question long before Numba has compiled its kernels.

    A process with one thread may allow it some `seconds`. Until they are spent, it runs each interpretable kernel that
    is not in the cache and has small arguments. Like compiling, it is off the clocks.
    """

    seconds, _inside = 0.0, False

    def call(self, called: Kernel, arguments: tuple[Any, ...]) -> Any:
        if self._inside:
            return called.function(*arguments)
        if not called.interpretable or called.cached or _entries(arguments) > MOST_INTERPRETED_ENTRIES:
            return called.outer(*arguments)
        began, self._inside = time.monotonic(), True
        try:
            with global_compiler_lock, np.errstate(all="ignore"):
                return called.function(*arguments)
        finally:
            self.seconds, self._inside = self.seconds - (time.monotonic() - began), False


interpreter = Interpreter()


def _entries(value: Any) -> int:
    return sum(map(_entries, value)) if isinstance(value, tuple) else np.size(value)


@typeof_impl.register(Kernel)
def _type_in_other_kernels(called: Kernel, _: Any) -> Any:
    return numba.typeof(called.inner)


def _dispatcher(function: Callable[..., Any], form: str, options: dict[str, Any]) -> Any:
    folder = _folder(function.__module__) / form
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        jit = numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)  # noqa: TID251
        dispatcher = jit(function)
    finally:
        numba.config.CACHE_DIR = usual
    lock = folder / f"{function.__name__}.lock"
    dispatcher.compile = partial(compile_once, dispatcher.compile, function.__module__, lock)
    return dispatcher


@cache
def _folder(module: str) -> Path:
    """Return the folder for a module's kernels as their sources stand, and delete those of earlier sources."""
    names = [module]
    for name in names:
        names += [other for other in _imports(name) if other not in names]
    versions = _root() / f"{module}-{_digest(str(sys.modules[module].__file__).encode())}"
    folder = versions / _digest(b"".join(map(_source, sorted(names))))
    for stale in set(versions.glob("*")) - {folder}:
        shutil.rmtree(stale, ignore_errors=True)
    return folder


@cache
def _imports(module: str) -> list[str]:
    """List the modules that one imports at its top, from LCG's packages or from its own."""
    names = [name.decode() for name in IMPORT.findall(_source(module))]
    names += [value.__name__ for value in vars(sys.modules[module]).values() if isinstance(value, ModuleType)]
    return [name for name in names if name.startswith(("lcg", module.partition(".")[0])) and name in sys.modules]


@cache
def _source(module: str) -> bytes:
    return Path(file).read_bytes() if (file := getattr(sys.modules[module], "__file__", None)) else b""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _root() -> Path:
    """Return the first place that takes new files, even where LCG is installed read-only and the user has no home."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    beside = str(Path(__file__).parents[1] / "__pycache__")
    for place in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), beside, home)):
        folder = Path(place).absolute() / "lcg-kernels"
        nearest = next(parent for parent in (folder, *folder.parents) if os.path.exists(parent))  # noqa: PTH110
        if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
            return folder
    try:
        return _private_folder()
    except OSError:
        raise OSError("LCG can write its compiled kernels nowhere: set NUMBA_CACHE_DIR to a writable folder") from None


def _private_folder() -> Path:
    """Return a folder that only this user can write to, because Numba runs the code that it finds there."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"lcg-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="lcg-kernels-"))  # It serves this process alone.
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
