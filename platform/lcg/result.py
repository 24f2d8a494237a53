"""A result is what `solve` returns: a verified scheme beside a bound."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, Self

from pydantic_core import to_json

from lcg.summary import summary, summary_html
from lcg_core.bound import Bound
from lcg_core.errors import InputError
from lcg_core.scheme import SchemeName

FORMAT = 1

_PASSED = ("name", "meta", "labels")
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)

Status = Literal["solved", "not_found", "infeasible"]


@dataclass(frozen=True, kw_only=True)
class Result:
    """A result answers one request. Unless `status` is `solved`, the fields that describe a scheme are None.

    `precoders[message][stream]` is a vector of `dimensions` integers. `orthogonal` is the DoF of the best
    orthogonal access that turned up on the way, which need not be the best there is.
    """

    format: int = FORMAT
    status: Status
    scheme: SchemeName | None = None
    engine: str | None = None
    dof: Fraction | None = None
    streams: int | None = None
    dimensions: int | None = None
    antennas: int = 1
    precoders: list[list[list[int]]] | None = field(default=None, repr=False)
    colors: list[list[int]] | None = field(default=None, repr=False)
    bound: Bound
    optimal: bool = False
    orthogonal: Fraction | None = None
    seconds: float
    seed: int
    name: Any = None
    meta: Any = field(default=None, repr=False)
    labels: tuple[str, ...] | None = field(default=None, repr=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Open a result that `to_dict` gave. This checks only the format, and `lcg.verify` checks the rest."""
        if stored.get("format") != FORMAT:
            raise InputError(f"result format {stored.get('format')!r} is not known to this release of LCG")
        known = {key: value for key, value in stored.items() if key in cls.__dataclass_fields__}
        known |= {key: Fraction(known[key]) for key in ("dof", "orthogonal") if known.get(key)}
        known |= {"labels": tuple(known["labels"])} if known.get("labels") else {}
        bound = stored["bound"]
        known["bound"] = Bound(Fraction(bound["dof"]), bound["kind"], tuple(bound["messages"]))
        return cls(**known)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in JSON's types. `name`, `meta` and `labels` are there only if the network had them."""
        fields = vars(self).copy()
        for key in _PASSED:
            if fields[key] is None:
                del fields[key]
        fields["dof"], fields["orthogonal"] = (None if dof is None else str(dof) for dof in (self.dof, self.orthogonal))
        fields["bound"] = {"dof": str(self.bound.dof), "kind": self.bound.kind, "messages": list(self.bound.messages)}
        return fields

    def to_json(self) -> str:
        """Return the result as one line of JSON."""
        fields = self.to_dict()
        # Pydantic writes long lists several times faster, but refuses some text that a request can pass through.
        own = {key: fields.pop(key) for key in _PASSED if key in fields}
        line = to_json(fields).decode()
        return f"{line[:-1]},{_ENCODER.encode(own)[1:]}" if own else line

    def _repr_html_(self) -> str:
        return summary_html(self.to_dict())

    def __str__(self) -> str:
        return summary(self.to_dict())
