"""What a route answers, in a form that travels between replicas."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from starlette.responses import Response

from lcg_core.errors import InputError, TooLargeError

HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}


class MalformedError(InputError):
    """The body is not JSON."""


def at_most(amount: float, limit: float, field: str, what: str | None = None) -> None:
    if amount > limit:
        raise TooLargeError(f"{what or field}: {amount:,} is over this server's limit of {limit:,}", field)


class Tally(NamedTuple):
    """One result, for the metrics."""

    engine: str
    status: str
    optimal: bool


@dataclass(frozen=True)
class Reply:
    body: str
    status: int = 200
    media_type: str = "application/json"
    tallies: tuple[Tally, ...] = ()

    @classmethod
    def of(cls, content: Any, tallies: tuple[Tally, ...] = ()) -> Self:
        return cls(json.dumps(content, separators=(",", ":")), tallies=tallies)

    @classmethod
    def error(cls, status: int, message: str, field: str | None = None) -> Self:
        """The one format of every error."""
        return cls(json.dumps({"error": {"status": status, "field": field, "message": message}}), status)

    @classmethod
    def refusing(cls, error: InputError) -> Self:
        status = 413 if isinstance(error, TooLargeError) else 400 if isinstance(error, MalformedError) else 422
        return cls.error(status, str(error), error.field or "body")

    @classmethod
    def full(cls, requests: int, kind: str = "requests") -> Self:
        return cls.error(429, f"the queue is full, with {requests} {kind}")

    @classmethod
    def lost(cls) -> Self:
        return cls.error(503, "no replica could finish this request: it is starting, gone or overloaded")

    @classmethod
    def fault(cls) -> Self:
        return cls.error(500, "a fault in LCG; the server's log has it under this request's id")

    def response(self) -> Response:
        return Response(self.body, self.status, HEADERS.get(self.status), self.media_type)
