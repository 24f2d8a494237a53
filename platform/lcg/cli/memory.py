"""Say so when a command runs out of memory, whatever error that turns into on its way up."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from lcg_core.errors import InputError

# Compiled libraries and the loader report a failed allocation in their own words.
SYMPTOMS = (
    "failed to map segment",
    "cannot allocate memory",
    "can't allocate memory",
    "bad_alloc",
    "can't start new thread",
)


@contextmanager
def explaining_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        limit = _address_space_limit()
        # An extension that runs out of memory while it loads may set no error, and Python then raises SystemError.
        if not (_is_lack_of_memory(error) or (limit and isinstance(error, SystemError))):
            raise
        advice = (
            f"raise its limit of {limit / 2**20:,.0f} MiB (ulimit -v)" if limit else "free some, or try a smaller input"
        )
        raise InputError(f"there is not enough memory for this command: {advice}") from None


def _is_lack_of_memory(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            return True
        if not isinstance(error, InputError) and any(symptom in str(error).lower() for symptom in SYMPTOMS):
            return True
        error = error.__cause__ or error.__context__
    return False


def _address_space_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit
