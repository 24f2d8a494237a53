"""Write files and folders so that a reader, or a crash, never meets half of one."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lcg_core.errors import located


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` when the block ends without an error."""
    if path.exists() and not path.is_file():  # A pipe or a device must be written to, never replaced.
        yield path
        return
    path = path.resolve()
    draft = _draft_beside(path)
    try:
        yield draft
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with located(path), atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder that replaces `path` when the block ends without an error.

    No portable call swaps two folders, so the old one steps aside first. If the process dies at that
    instant, `surviving_folder` finds it.
    """
    draft, aside = _draft_beside(path), _aside(path)
    draft.mkdir()
    try:
        yield draft
        for file in draft.iterdir():
            _flush(file)
        if path.exists():
            shutil.rmtree(aside, ignore_errors=True)
            path.rename(aside)
        draft.rename(path)
        shutil.rmtree(aside, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def surviving_folder(path: Path) -> Path:
    """Return `path`, or its last whole version if `atomic_folder` was cut off between its two renames."""
    return _aside(path) if not path.exists() and _aside(path).exists() else path


def _draft_beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}")


def _flush(path: Path) -> None:
    with path.open("rb+") as file:  # Windows syncs only a file that is open for writing.
        os.fsync(file.fileno())


def _aside(path: Path) -> Path:
    return path.with_name(f".{path.name}.old")
