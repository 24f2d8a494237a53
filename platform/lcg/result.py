"""What `solve` returns."""

import json
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from lcg_core.bound import Bound
from lcg_core.scheme import SchemeName

FORMAT = 1

Status = Literal["solved", "not_found", "infeasible"]


@dataclass(frozen=True, kw_only=True)
class Result:
    """Unless `status` is `solved`, `scheme` and the fields that describe one are None.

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

    def to_dict(self) -> dict[str, Any]:
        """With JSON's types. `name`, `meta` and `labels` are there only if the network had them."""
        fields = {k: v for k, v in vars(self).items() if v is not None or k not in ("name", "meta", "labels")}
        fields |= {key: str(fields[key]) for key in ("dof", "orthogonal") if fields[key]}
        fields["bound"] = {
            "dof": str(self.bound.dof),
            "kind": self.bound.kind,
            "messages": list(self.bound.messages),
        }
        return fields

    def to_json(self) -> str:
        """One line."""
        return json.dumps(self.to_dict(), separators=(",", ":"), check_circular=False)

    def __str__(self) -> str:
        from lcg.summary import summary

        return summary(self)
