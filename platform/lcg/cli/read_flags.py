"""These flags say how to read a file, for every command that reads networks."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from lcg.cli.output import given
from lcg_core.format_names import Direction, FormatName, GainsUnit, PositionUnit, StackAxis, Zeros

FLAGS: dict[str, tuple[Any, str]] = {
    "format": (FormatName, "How to read the files. By default from the extension and the content."),
    "direction": (Direction, "Whether a pair 'u v' is one arc (v hears u), or a conflict both ways."),
    "transpose": (bool, "Whether a matrix has a row for each source, and not for each destination."),
    "header": (bool, "Whether the first line of a list is a header or counts, and not a pair."),
    "columns": (str, "The source's, the receiver's and any level's column, by name or from 1: 'a,b,rssi'."),
    "links": (str, "The pairs of devices that carry messages: 'a>b,c>d'."),
    "variable": (str, "Which array of a .mat or .npz file, or which sheet."),
    "stack": (StackAxis, "Which axis of an array counts its networks."),
    "side_information": (bool, "A file says which messages each receiver holds (index coding), not which it hears."),
    "gains": (GainsUnit, "The numbers are power gains, amplitudes, gains in dB, losses in dB, or positions."),
    "zeros": (Zeros, "What a zero among gains in dB stands for."),
    "unit": (PositionUnit, "The unit of positions. Degrees have the latitude first."),
    "threshold": (float, "Keep the gains that are at least this many dB over the noise."),
    "noise": (float, "The noise in dB, on the gains' scale.  [default: 0; for positions -122]"),
    "density": (float, "Keep this share of all gains, strongest first."),
}
NEGATABLE_FLAGS = ("transpose", "header")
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
            annotation=Annotated[kind | None, Option(_spelling(name), help=text)],
        )
        for name, (kind, text) in FLAGS.items()
        if name in names
    ]
    with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    return with_flags


def _spelling(name: str) -> str:
    return f"--{name}/--no-{name}" if name in NEGATABLE_FLAGS else f"--{name.replace('_', '-')}"
