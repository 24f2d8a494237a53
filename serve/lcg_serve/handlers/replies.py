"""A reply is what a route answers, in a form that travels between replicas."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from lcg_core.errors import InputError, TooLargeError


class MalformedError(InputError):
    """The body is not JSON."""


class ResultKind(NamedTuple):
    """The metrics count results by these three."""

    engine: str
    status: str
    optimal: bool


@dataclass(frozen=True)
class Reply:
    body: str
    status: int = 200
    media_type: str = "application/json"
    results: tuple[ResultKind, ...] = ()

    @classmethod
    def of(cls, content: Any, results: tuple[ResultKind, ...] = ()) -> Self:
        return cls(json.dumps(content, separators=(",", ":")), results=results)

    @classmethod
    def error(cls, status: int, message: str, field: str | None = None) -> Self:
        """Make an error in the one format that all errors have."""
        return cls(json.dumps({"error": {"status": status, "field": field, "message": message}}), status)

    @classmethod
    def refusing(cls, error: InputError) -> Self:
        """Make the reply to bad input."""
        status = 413 if isinstance(error, TooLargeError) else 400 if isinstance(error, MalformedError) else 422
        return cls.error(status, str(error), error.field or "body")
