"""Store a run's files as it goes. A store that fails for a while costs the run nothing."""

import logging
import shutil
import tempfile
import time

from lcg.cluster.storage import Folder
from lcg_core.errors import InputError

LAST_WAITS = (0, 2, 8, 30)  # Seconds before each try at the end of a run

logger = logging.getLogger("lcg")


class Uploads:
    """Files are stored in the order in which they were first added. Any that fails is tried again with the next."""

    def __init__(self, out: Folder) -> None:
        self.out = out
        self._waiting: dict[str, None] = {}
        self._failure: InputError | None = None

    def add(self, name: str) -> None:
        self._waiting[name], failed_before = None, self._failure
        if not self._send() and not failed_before:
            logger.warning("%s. The run goes on, and tries again at each checkpoint", self._failure)

    def finish(self) -> None:
        """Store all that still waits, or else keep the run on this machine and say where."""
        for seconds in LAST_WAITS:
            time.sleep(seconds)
            if self._send():
                return
        kept = shutil.copytree(self.out.local, tempfile.mkdtemp(prefix="lcg-run-"), dirs_exist_ok=True)
        raise InputError(f"{self._failure}. The run's latest files are in {kept}")

    def _send(self) -> bool:
        try:
            for name in list(self._waiting):
                self.out.upload(name)
                del self._waiting[name]
            self._failure = None
        except InputError as error:
            self._failure = error
        return not self._waiting
