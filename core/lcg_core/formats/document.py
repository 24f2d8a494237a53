"""What a reader is told, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from lcg_core.network import Network

FormatName = Literal["json", "jsonl", "dimacs", "edges", "matrix"]


class Reading(BaseModel):
    """What a file cannot always say about itself."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: FormatName | None = Field(None, description="By default from the extension and the content.")
    direction: Literal["directed", "undirected"] | None = Field(
        None, description="Whether a pair 'u v' is one arc (v hears u), or a conflict both ways."
    )
    transpose: bool = Field(False, description="The matrix has a row for each source, not each destination.")


@dataclass(frozen=True)
class Document:
    """`fields` are a request's other keys. `notes` say how a file was read, and what was assumed."""

    network: Network
    fields: dict[str, Any] = field(default_factory=dict)
    labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
