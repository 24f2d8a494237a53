"""Give Numba a folder for its compiled kernels, even where LCG is installed read-only and the user has no home."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from pathlib import Path

VARIABLE = "NUMBA_CACHE_DIR"


def ensure_kernel_cache() -> None:
    """Point Numba at a temporary folder if it can write to none of its own places, where it would fail to import us."""
    places = [os.environ.get(VARIABLE), Path(__file__).parent / "__pycache__", _user_cache()]
    if any(_can_write(Path(place)) for place in places if place):
        return
    try:
        os.environ[VARIABLE] = str(_private_folder())
    except OSError:
        raise OSError(f"LCG can write its compiled kernels nowhere: set {VARIABLE} to a writable folder") from None
    if numba := sys.modules.get("numba"):
        numba.core.config.reload_config()


def _user_cache() -> str:
    """Name the folder under which Numba keeps a user's cache on this system."""
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA", "")
    usual = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")  # noqa: PTH111
    return os.environ.get("XDG_CACHE_HOME", usual) if sys.platform != "darwin" else usual


def _can_write(folder: Path) -> bool:
    """Say whether the folder, or the one in which it would be made, takes new files."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.exists(place))  # noqa: PTH110
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """Return a folder that only this user can write to, because Numba runs the code that it finds there."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"lcg-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="lcg-kernels-"))  # It serves this process and its children alone.
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
