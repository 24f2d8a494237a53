"""A call is what a handler is given. A handler blocks, so it never runs on an event loop."""

import threading
import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pydantic import BaseModel, ConfigDict

from lcg_core.errors import validated
from lcg_formats.reading import Entry, ReadOptions, entries_in
from lcg_serve.handlers.limits import parse_body
from lcg_serve.handlers.registry import Registry
from lcg_serve.settings import Limits


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Call:
    """A call's time limit runs from when it `arrived`, by the wall clock. `stop` is set once its client has gone."""

    limits: Limits
    registry: Registry
    route: str
    body: bytes
    query: dict[str, Any]
    arrived: float = field(default_factory=time.time)
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def waited(self) -> float:
        return max(0.0, time.time() - self.arrived)

    @cached_property
    def fields(self) -> Any:
        """Parse the body as JSON."""
        return parse_body(self.body, self.limits)

    def upload(self) -> tuple[Entry, list[str]]:
        """Take the body for a file, and return its first network with a note of any others.

        The query has the file's name, and the options for reading it.
        """
        name, reading = self.query.pop("name", "upload"), validated(ReadOptions, self.query)
        entries = entries_in(self.body, name, reading, self.limits.body_bytes)
        entry, more = next(entries), sum(1 for _ in entries)
        return entry, [f"took the first of {more + 1:,} networks"] if more else []
