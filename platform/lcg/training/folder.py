"""The folder of a run or a sweep: what it holds, and who may write to it."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from lcg.cluster.storage import Folder, Location, check_lasting, opened
from lcg_core.errors import InputError

POLICY = "policy"
CHECKPOINT = "checkpoint.safetensors"
LOCK = ".lock"


@contextmanager
def claimed(location: Location, resume: bool) -> Iterator[Folder]:
    """Open a folder for a run. A new run takes only a new or empty one.

    A folder on disk is held against other runs. Object storage has no locks.
    """
    with opened(location) as out:
        check_lasting(location)
        try:
            if not resume and set(out.names()) - {LOCK}:
                raise InputError(f"{out}: this folder is not empty: go on with --resume, or choose another --out")
            out.check_writable()
            held = FileLock(out.local / LOCK, timeout=0).acquire()
        except Timeout:
            raise InputError(f"{out}: another run is using this folder") from None
        except OSError as error:
            raise InputError(f"{out}: {str(error.strerror).lower()}") from None
        with held:
            yield out
