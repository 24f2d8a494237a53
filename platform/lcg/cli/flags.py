"""Make a command's flags from the models that Python and HTTP use, so that an option is described once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typer import Option

from lcg.cli.output import given
from lcg_core.errors import validated
from lcg_formats.reading import ReadOptions

Command = Callable[..., None]


def flags(parameter: str, model: type[BaseModel], without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Show a model's fields as flags. The command's `parameter` gets those that were set, checked, as a dictionary."""
    fields = {name: field for name, field in model.model_fields.items() if name not in without}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            validated(model, chosen := given(**{name: arguments.pop(name) for name in fields}))
            command(**arguments, **{parameter: chosen})

        own = [one for one in inspect.signature(command).parameters.values() if one.name != parameter]
        with_flags.__signature__ = inspect.Signature([*own, *map(_flag, fields, fields.values())])  # type: ignore[attr-defined]
        return with_flags

    return decorate


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    kind: Any = field.annotation
    while get_args(kind) and get_origin(kind) is not Literal:  # Typer takes neither a union nor Pydantic's annotations.
        kind = str if get_origin(kind) is list or str in get_args(kind) else get_args(kind)[0]
    spelling = f"--{name}/--no-{name}" if kind is bool and field.default is None else f"--{name.replace('_', '-')}"
    text = f"{field.description}" + ("" if field.default is None or kind is bool else f"  [default: {field.default}]")
    annotation = Annotated[kind | None, Option(spelling, help=text)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


reads_networks = flags("reading", ReadOptions)
reads_gains = flags("reading", ReadOptions, without=("direction", "side_information", "threshold", "density"))
