"""These are the plain ways to divide a file among its networks."""

from collections.abc import Iterable
from typing import Any

from lcg_core.formats.document import Reading

Parts = Iterable[tuple[str, Any]]  # These are each network's place in the file, such as "line 3", and its content.


def whole(content: Any, reading: Reading) -> Parts:
    return [("", content)]


def lines(text: str, reading: Reading) -> Parts:
    numbered = enumerate(text.split("\n"), 1)
    return ((f"line {number}", line.lstrip("\ufeff")) for number, line in numbered if line and not line.isspace())


def json_objects(text: str, reading: Reading) -> Parts:
    """A file called `.json` may have an object on each line too."""
    first, _, rest = text.lstrip().partition("\n")
    return (lines if first.rstrip().endswith("}") and rest.lstrip().startswith("{") else whole)(text, reading)
