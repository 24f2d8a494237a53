"""The flags that say how to read a file, for every command that reads networks."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, Literal

from typer import Option

from lcg.cli.output import given
from lcg_core.format_names import FormatName

FLAGS: dict[str, tuple[Any, str]] = {
    "format": (FormatName, "How to read the files. By default from the extension and the content."),
    "direction": (
        Literal["directed", "undirected"],
        "Whether a pair 'u v' is one arc (v hears u), or a conflict both ways.",
    ),
    "transpose": (bool, "A matrix has a row for each source, not each destination."),
    "variable": (str, "Which array of a .mat or .npz file, or which sheet."),
    "side_information": (bool, "A file says which messages each receiver holds (index coding), not which it hears."),
    "gains": (Literal["linear", "db", "positions"], "A matrix holds power gains, gains in dB, or positions."),
    "threshold": (float, "Keep the gains that are at least this many dB over the noise."),
    "noise": (float, "The noise in dB, on the gains' scale.  [default: 0; for positions -122]"),
    "density": (float, "Keep this share of all gains, strongest first."),
}


TOPOLOGY_FLAGS = ("direction", "side_information", "threshold", "density")


def reads_networks(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every flag for reading."""
    return _with_flags(command, list(FLAGS))


def reads_gains(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that works on the gains themselves the flags for reading those."""
    return _with_flags(command, [name for name in FLAGS if name not in TOPOLOGY_FLAGS])


def _with_flags(command: Callable[..., None], names: list[str]) -> Callable[..., None]:
    """Show the flags in place of the command's last parameter, `reading`, which gets them as a dictionary."""

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = given(**{name: arguments.pop(name) for name in names})
        command(**arguments, reading=reading)

    *own, _ = inspect.signature(command).parameters.values()
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, Option(f"--{name.replace('_', '-')}", help=text)],
        )
        for name, (kind, text) in FLAGS.items()
        if name in names
    ]
    with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    return with_flags
