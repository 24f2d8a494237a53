"""A result is what `solve` returns: a verified scheme beside a bound."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, Self

import numpy as np
from pydantic_core import to_json

from lcg.solving.results.explanation import Explanation
from lcg.solving.results.summary import one_line, summary, summary_html
from lcg_core.answers.bound import Bound
from lcg_core.answers.scheme import SchemeName
from lcg_core.errors import InputError
from lcg_core.problem.network import Ints, Network

FORMAT = 1

_PASSED = ("name", "meta", "labels", "receiver_labels", "notes")
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)

Status = Literal["solved", "not_found", "infeasible"]


def by_message(network: Network, values: Ints) -> list[Any]:
    """Turn a scheme's array, which has a row for each unit of weight, into a list for each message."""
    if network.weights is None:
        return values.tolist()
    rows = values.reshape(-1, *values.shape[2:])
    return [part.tolist() for part in np.split(rows, network.weights.cumsum()[:-1] * values.shape[1])]


@dataclass(frozen=True, kw_only=True)
class Result:
    """A result answers one request. Unless `status` is `solved`, the fields that describe a scheme are None.

    `precoders[message][stream]` is a vector of `dimensions` integers, and a message has its weight times
    `streams` of them. `orthogonal` is the DoF of the best time sharing that was found, and `orthogonal_optimal` says
    whether none is better. `broadcast_rate` is 1/`dof`, for a network that was given as side information. `network` is
    kept beside a proof, so that a notebook can show it, and is not stored.
    """

    format: int = FORMAT
    status: Status
    scheme: SchemeName | None = None
    engine: str | None = None
    dof: Fraction | None = None
    streams: int | None = None
    dimensions: int | None = None
    antennas: int = 1
    weights: list[int] | None = dataclasses.field(default=None, repr=False)
    field: int | None = None
    precoders: list[list[list[int]]] | None = dataclasses.field(default=None, repr=False)
    colors: list[list[int]] | None = dataclasses.field(default=None, repr=False)
    bound: Bound
    optimal: bool = False
    best_of_kind: bool | None = None  # A stored result may not say.
    within: dict[str, Any] | None = dataclasses.field(default=None, repr=False)
    orthogonal: Fraction | None = None
    orthogonal_optimal: bool | None = None  # A stored result may not say.
    broadcast_rate: Fraction | None = None
    seconds: float
    seed: int
    name: Any = None
    meta: Any = dataclasses.field(default=None, repr=False)
    labels: tuple[str, ...] | None = dataclasses.field(default=None, repr=False)
    receiver_labels: tuple[str, ...] | None = dataclasses.field(default=None, repr=False)
    notes: tuple[str, ...] | None = dataclasses.field(default=None, repr=False, compare=False)
    network: Network | None = dataclasses.field(default=None, repr=False, compare=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Open a result that `to_dict` gave. This checks only the format, and `lcg.verify` checks the rest."""
        if stored.get("format") != FORMAT:
            raise InputError(f"result format {stored.get('format')!r} is not known to this release of LCG")
        known = {key: value for key, value in stored.items() if key in cls.__dataclass_fields__ and key != "network"}
        known |= {key: Fraction(known[key]) for key in ("dof", "orthogonal", "broadcast_rate") if known.get(key)}
        known |= {key: tuple(known[key]) for key in ("labels", "receiver_labels", "notes") if known.get(key)}
        known["bound"] = Bound.from_dict(stored["bound"])
        return cls(**known)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in JSON's types. `broadcast_rate`, and what repeats the request, are left out if None."""
        fields = vars(self).copy()
        del fields["network"]
        if rate := fields.pop("broadcast_rate"):
            fields["broadcast_rate"] = str(rate)
        for key in (*_PASSED, "weights", "field", "best_of_kind", "within", "orthogonal_optimal"):
            if fields[key] is None:
                del fields[key]
        fields["dof"], fields["orthogonal"] = (None if dof is None else str(dof) for dof in (self.dof, self.orthogonal))
        fields["bound"] = self.bound.to_dict()
        return fields

    def to_json(self) -> str:
        """Return the result as one line of JSON."""
        fields = self.to_dict()
        # Pydantic writes long lists several times faster, but refuses some text that a request can pass through.
        own = {key: fields.pop(key) for key in _PASSED if key in fields}
        line = to_json(fields).decode()
        return f"{line[:-1]},{_ENCODER.encode(own)[1:]}" if own else line

    def one_line(self) -> str:
        return one_line(self.to_dict())

    def _repr_html_(self) -> str:
        proof = self.network and Explanation(self.network, self.bound, self.labels)._repr_html_()
        return summary_html(self.to_dict()) + (f"<details><summary>Proof</summary>{proof}</details>" if proof else "")

    def __str__(self) -> str:
        return summary(self.to_dict())
