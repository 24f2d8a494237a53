"""These guards keep a damaged or hostile file from costing more than an `InputError`."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.network import MAX_MESSAGES

MOST_DEPTH = 16  # Levels of structs and cells. People nest three or four.
MOST_STACKED = 1_000_000  # Each network of a stack costs about a kilobyte while it waits.
VARIABLE_BYTES = 256  # This is about what Python spends on holding one array, however small.


class Budget:
    """This counts the bytes that a file unpacks to, before they are allocated."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = self.left = most_bytes

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise TooLargeError(f"it unpacks to over {self.most_bytes:,} bytes, which is the limit")

    def enter(self, depth: int) -> None:
        """Count one more variable, which lies `depth` levels inside structs and cells."""
        if depth > MOST_DEPTH:
            raise TooLargeError(f"its structs and cells are nested over {MOST_DEPTH} deep, which is the limit")
        self.spend(VARIABLE_BYTES)


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Turn any error into an `InputError`, as the libraries raise every kind of error on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not a valid {kind} file: {str(error) or type(error).__name__:.200}") from None


def unzipped(data: bytes, most_bytes: int) -> dict[str, bytes]:
    """Return the members of a zip archive by their names."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        Budget(most_bytes).spend(sum(member.file_size for member in archive.infolist()))
        # The stated size may be a lie.
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in archive.infolist()}


def check_sides(shape: tuple[int, ...]) -> None:
    """Refuse a sparse matrix that is too large, as its sides cost memory even where it is empty."""
    if max(shape, default=0) > MAX_MESSAGES:
        raise TooLargeError(f"a matrix of {' × '.join(f'{n:,}' for n in shape)} is over the limit")


def refuse_entities(xml: str) -> None:
    if "<!ENTITY" in xml:
        raise InputError("the XML declares entities, which a network does not need and LCG does not expand")
