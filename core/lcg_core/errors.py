"""The one error that bad input raises, wherever it enters."""

import difflib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound=BaseModel)

FAULTS_SHOWN = 3  # One mistake in a long list can fail every entry, and the message must stay short.
LEAST_LIKENESS = 0.75  # A key this like a known one is a slip of the pen. Less alike, it is another word.
SYNONYMS = {
    "weights": "rates rate sizes",
    "field": "q p prime modulus gf alphabet",
    "wants": "demands requests wanted needs",
    "knows": "has holds cache cached side_information known",
    "time_limit": "timeout time seconds",
    "antennas": "rx_antennas",
}


class InputError(ValueError):
    """A file, request or option cannot be used. The message names the place and the cause.

    `field` is the request's key at fault, where there is one.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class TooLargeError(InputError):
    """The input is past a stated limit."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside, and turn file errors into input errors."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}", error.field) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{place}: {(error.strerror or str(error)).lower()}") from None


def validated(model: type[Model], fields: object) -> Model:
    """Build `model` from untrusted `fields`, or raise an InputError that names the faulty ones."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        faults = error.errors(include_url=False)[:FAULTS_SHOWN]
        message = "; ".join(_describe(fault, model) for fault in faults)
        cause = faults[0].get("ctx", {}).get("error")
        raise InputError(message, _path(faults[0]) or getattr(cause, "field", None)) from None


def fields_of(answer: Any) -> Any:
    """Return the JSON form of a result, a region or a plan, which may be in that form already."""
    return answer.to_dict() if hasattr(answer, "to_dict") else answer


def _path(fault: Mapping[str, Any]) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part:.60}" for part in fault["loc"])
    return "".join(parts).removeprefix(".")


def _describe(fault: Mapping[str, Any], model: type[BaseModel]) -> str:
    path = _path(fault)
    if fault["type"] == "extra_forbidden":
        key, known = str(fault["loc"][-1]).lower(), _keys(model)
        if len(fault["loc"]) == 1 and key in ("wants", "knows", "hears") and "scheme" in known:
            return f"unknown key {path!r} (it belongs to each of 'receivers')"
        meant = [meaning for meaning, words in SYNONYMS.items() if key in words.split() and meaning in known]
        close = meant or difflib.get_close_matches(key, known, n=1, cutoff=LEAST_LIKENESS)
        return f"unknown key {path!r}" + (f" (did you mean {close[0]!r}?)" if close else "")
    cause = fault["msg"].removeprefix("Value error, ")
    cause = cause[0].lower() + cause[1:]
    if fault["type"] != "value_error" and isinstance(fault["input"], str | int | float):
        cause += f", not {fault['input']!r:.40}"
    return f"{path}: {cause}" if path else cause


def _keys(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    return [key for part in (schema, *schema.get("$defs", {}).values()) for key in part.get("properties", ())]
