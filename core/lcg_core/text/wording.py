"""Small pieces of the sentences that users read."""

from collections.abc import Iterable, Sequence


def printable(text: object) -> str:
    """Return a user's text with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def as_flag(value: object) -> str:
    """Spell an option's value as the command line takes it: a list has commas, and a pair in it a colon."""
    if isinstance(value, list):
        return ",".join(":".join(map(as_flag, item)) if isinstance(item, tuple) else as_flag(item) for item in value)
    return str(value).removesuffix(".0")


def markdown_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Write a table with aligned columns, so that it reads well in a terminal too."""
    cells = [[printable(cell).replace("|", "\\|") for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
