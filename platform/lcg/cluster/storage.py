"""Folders in object storage, through PyArrow's file systems. Work is done on a local copy."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from lcg_core.errors import InputError

Location = str | PathLike[str]  # A path, or a URI such as s3://bucket/run

USER = re.compile(r"(?<=://)([^/]*:\S*|[^/]*)@")  # With the password, which may hold slashes
WHOLE = "whole"  # An empty file that marks a spare copy as complete
MOST_DOWNLOADS = 10
ATOMIC_STORES = ("s3", "gcs")  # These replace an object atomically, and have no folders to make. Azure is not one.


def is_uri(location: Location) -> bool:
    """Say whether a location has a scheme. One that lacks a slash is refused, or it would become a local folder."""
    if re.match(r"(s3|gs|gcs|abfss?|hdfs):/(?!/)", str(location)):
        raise InputError("a URI has two slashes after its scheme. In Python give it as text, because a Path drops one")
    return isinstance(location, str) and re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", location) is not None


def shown(location: str) -> str:
    """Return a location for a message. A URI loses its user, password and query, which may hold secrets."""
    return (USER.sub("", location).partition("?")[0] if is_uri(location) else location).rstrip("/")


def may_hold_secret(location: str) -> bool:
    """Say whether a location is a URI with a password or a query."""
    return re.search(r"://([^/]*:.*@|.*\?)", location) is not None


def check_lasting(location: Location) -> None:
    """Refuse a place for results in a job's `working_dir`, which is a cache that Ray may delete."""
    if (path := _on_disk(location)) and "/runtime_resources/working_dir_files/" in path.resolve().as_posix():
        raise InputError(
            f"{location} is in Ray's copy of the job's working directory, which Ray may delete: "
            "give an absolute path on lasting storage"
        )


def _on_disk(location: Location) -> Path | None:
    """Return the path of a location on this machine, where folders have locks and files are replaced atomically."""
    if not is_uri(location):
        return Path(location).expanduser()
    if not str(location).startswith("file:///"):
        return None
    from urllib.request import url2pathname  # It brings HTTP and TLS, which would slow every command's start.

    return Path(url2pathname(str(location).removeprefix("file://")))


class Folder:
    """This is a folder on this machine. Its `local` copy is itself, so there is nothing to send or to fetch."""

    filesystem: Any = None

    def __init__(self, local: Path) -> None:
        self.local, self.path = local, str(local)

    def __str__(self) -> str:
        return self.path

    def names(self) -> list[str]:
        """List what the folder holds."""
        return [entry.name for entry in self.local.iterdir()] if self.local.exists() else []

    def check_writable(self) -> None:
        self.local.mkdir(parents=True, exist_ok=True)

    def download(self, name: str) -> Path:
        """Bring a file, or a folder of files, to the local copy if it exists, and return its path there."""
        return self.local / name

    def upload(self, name: str) -> None:
        """Store a file, or a folder of files, of the local copy. A crash leaves the old one or the new one."""


class RemoteFolder(Folder):
    """This is a folder at a URI. `path` is its place in PyArrow's `filesystem`."""

    def __init__(self, uri: str, local: Path) -> None:
        from pyarrow import fs

        self.local, self._shown = local, shown(uri)
        with self._reaching():
            self.filesystem, path = fs.FileSystem.from_uri(uri)
        self.path = path.rstrip("/")

    def __str__(self) -> str:
        return self._shown

    def names(self) -> list[str]:
        with self._reaching():
            return self._listed(self.path)

    def check_writable(self) -> None:
        with self._reaching():
            self._write(probe := f"{self.path}/.lock", b"")
            self.filesystem.delete_file(probe)

    def download(self, name: str) -> Path:
        """A run may replace what is being read, so the download starts again if the stored files have changed."""
        with self._reaching():
            for _ in range(MOST_DOWNLOADS):
                files = self._files(name)
                try:
                    for local, (stored, *_) in files.items():
                        self._read(stored, local)
                except OSError:
                    if self._files(name) == files:
                        raise
                else:
                    if self._files(name) == files:
                        return self.local / name
            raise OSError(f"{name} changed during each of {MOST_DOWNLOADS} downloads")

    def upload(self, name: str) -> None:
        """What the store cannot replace atomically is first stored as a spare copy."""
        local, stored = self.local / name, f"{self.path}/{name}"
        with self._reaching():
            if local.is_file() and self.filesystem.type_name in ATOMIC_STORES:
                self._write(stored, local.read_bytes())
                return
            home, paths = (stored.rpartition("/")[0], [local]) if local.is_file() else (stored, list(local.iterdir()))
            files, spare = {file.name: file.read_bytes() for file in paths}, self._spare(name)
            for folder, contents in ((spare, files | {WHOLE: b""}), (home, files)):
                for file, data in contents.items():
                    self._write(f"{folder}/{file}", data)
            self.filesystem.delete_file(f"{spare}/{WHOLE}")
            self.filesystem.delete_dir(spare)

    def _files(self, name: str) -> dict[Path, tuple[str, int, int]]:
        """Map the local path of a file, or of each in a folder, to its stored path, its size and its time."""
        local, stored = self.local / name, f"{self.path}/{name}"
        spared = self._listed(spare := self._spare(name))
        source = f"{spare}/{local.name}" if {WHOLE, local.name} <= set(spared) else stored
        found = {local: self.filesystem.get_file_info(source)}
        if not found[local].is_file:
            folder = spare if WHOLE in spared else stored
            names = set(self._listed(folder)) - {WHOLE}
            found = {local / file: self.filesystem.get_file_info(f"{folder}/{file}") for file in names}
        return {path: (info.path, info.size, info.mtime_ns) for path, info in found.items() if info.is_file}

    def _spare(self, name: str) -> str:
        return f"{self.path}/.{name}.new"

    def _listed(self, folder: str) -> list[str]:
        from pyarrow import fs

        return [info.base_name for info in self.filesystem.get_file_info(fs.FileSelector(folder, allow_not_found=True))]

    def _read(self, stored: str, local: Path) -> None:
        local.parent.mkdir(parents=True, exist_ok=True)
        with self.filesystem.open_input_file(stored) as file:  # A stream would make a request for each piece.
            local.write_bytes(file.read())

    def _write(self, stored: str, data: bytes) -> None:
        if self.filesystem.type_name not in ATOMIC_STORES:
            self.filesystem.create_dir(stored.rpartition("/")[0])
        with self.filesystem.open_output_stream(stored, compression=None) as file:
            file.write(data)

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        from pyarrow import ArrowException

        try:
            yield
        except (OSError, ArrowException) as error:
            cause = USER.sub("", str(error))
            raise InputError(f"{self}: the store cannot be used: {cause}") from None


@contextmanager
def opened(location: Location) -> Iterator[Folder]:
    """Yield the folder at a path or a URI. The local copy of a remote one lasts as long as the block."""
    if path := _on_disk(location):
        yield Folder(path.resolve())
        return
    with tempfile.TemporaryDirectory(prefix="lcg-") as local:
        yield RemoteFolder(str(location), Path(local))


def local_file(location: Location) -> Path:
    """Return the path of a file, or of a folder of files. One at a URI is fetched, once in each process."""
    return _on_disk(location) or _fetched(str(location), "file or folder")[1]


def local_policy(location: Location) -> Path:
    """Return the path of a policy folder, as `local_file` does."""
    kind = "policy folder; a run's policy is in its folder 'policy'"
    return _on_disk(location) or _fetched(str(location), kind, "policy.json")[1]


@cache
def _fetched(uri: str, kind: str, holding: str = "") -> tuple[Any, Path]:
    """Return the temporary folder too, because it is deleted when nothing refers to it."""
    address, mark, query = uri.partition("?")
    parent, _, name = address.rstrip("/").rpartition("/")
    if parent.endswith(":/"):
        raise InputError(f"{shown(uri)}: give a file or a folder inside the bucket")
    local = tempfile.TemporaryDirectory(prefix="lcg-")
    folder = RemoteFolder(parent + mark + query, Path(local.name))
    if not ((path := folder.download(name)) / holding).exists():
        raise InputError(f"{folder}/{name}: no such {kind}")
    return local, path
