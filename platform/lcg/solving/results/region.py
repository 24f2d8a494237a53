"""A region is all the DoF that the messages can have together: from outside by inequalities, from inside by schemes."""

import dataclasses
import html
import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, Self

from lcg_core.errors import InputError
from lcg_core.text.wording import counted, printable

FORMAT = 1


@dataclass(frozen=True)
class Inequality:
    """The sum of `coefficients[v]` times the DoF of `v` is at most `limit`. `bound` proves it, as a result's does."""

    coefficients: list[int]
    limit: int
    bound: dict[str, Any]


@dataclass(frozen=True)
class Corner:
    """Message `v` reaches `dof[v]` with the vectors `precoders[v]`, all at once."""

    dof: list[Fraction]
    dimensions: int
    precoders: list[list[list[int]]] = dataclasses.field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Region:
    """No inequality follows from the others, and no corner lies below another. It is `exact` if the two meet."""

    format: Literal[1] = 1
    exact: bool
    inequalities: list[Inequality]
    corners: list[Corner]
    field: int | None = None
    seconds: float = 0.0
    seed: int = 0
    name: Any = None
    meta: Any = dataclasses.field(default=None, repr=False)
    labels: tuple[str, ...] | None = dataclasses.field(default=None, repr=False)
    receiver_labels: tuple[str, ...] | None = dataclasses.field(default=None, repr=False)
    notes: tuple[str, ...] | None = dataclasses.field(default=None, repr=False, compare=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Open a region that `to_dict` gave. This checks only the format, and `lcg.verify` checks the rest."""
        if stored.get("format") != FORMAT:
            raise InputError(f"region format {stored.get('format')!r} is not known to this release of LCG")
        known = {key: value for key, value in stored.items() if key in cls.__dataclass_fields__}
        known["inequalities"] = [Inequality(**one) for one in stored["inequalities"]]
        known["corners"] = [Corner(**one | {"dof": list(map(Fraction, one["dof"]))}) for one in stored["corners"]]
        known |= {key: tuple(known[key]) for key in ("labels", "receiver_labels", "notes") if known.get(key)}
        return cls(**known)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in JSON's types, without those that are None."""
        return {key: value for key, value in vars(self).items() if value is not None} | {
            "inequalities": [dict(vars(one)) for one in self.inequalities],
            "corners": [vars(one) | {"dof": list(map(str, one.dof))} for one in self.corners],
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), separators=(",", ":"))

    @property
    def names(self) -> list[str]:
        """Name each message by its label, or else by its number."""
        return [printable(label) for label in self.labels or range(len(self.corners[0].dof))]

    def one_line(self) -> str:
        inequalities = f"{len(self.inequalities)} inequalit{'y' if len(self.inequalities) == 1 else 'ies'}"
        return f"{'exact' if self.exact else 'not exact'}: {inequalities} and {counted(len(self.corners), 'corner')}"

    def __str__(self) -> str:
        lines = [] if self.name is None else [printable(self.name)]
        over = f" over GF({self.field})" if self.field else ""
        lines += [f"The region{over} is {self.one_line()}.", "Inequalities"]
        for one in self.inequalities:
            terms = [
                f"{c if c > 1 else ''}d({name})" for c, name in zip(one.coefficients, self.names, strict=True) if c
            ]
            why = f"a proof of {counted(len(one.bound['proof']), 'step')}" if one.bound.get("proof") else "a chain"
            lines.append(f"  {' + '.join(terms)} ≤ {one.limit}, by {why}")
        lines.append(f"Corners, as the DoF of {', '.join(self.names)}")
        lines += [f"  ({', '.join(map(str, c.dof))}), in {counted(c.dimensions, 'dimension')}" for c in self.corners]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'
