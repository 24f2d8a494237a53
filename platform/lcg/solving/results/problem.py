"""Settle which problem a result is checked for: the one that the user gave, and where that is silent, the result's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from lcg.solving.options import PROBLEM_KEYS, Options
from lcg.solving.results.claims import Claim, RegionClaim
from lcg_core.errors import InputError, validated
from lcg_core.problem.network import Network
from lcg_core.text.wording import as_flag, counted, listed
from lcg_formats.reading import Document


@dataclass(frozen=True)
class StatedProblem:
    """`disagreement` says so if the answer is for another problem. `assumed` has what only the answer states."""

    network: Network
    options: Options
    assumed: list[str]
    disagreement: str | None

    @classmethod
    def of(cls, document: Document, claim: Claim | RegionClaim, given: Mapping[str, Any]) -> Self:
        """The options that are `given` override the document's own."""
        if others := given.keys() - PROBLEM_KEYS:
            raise InputError(
                f"'{min(others)}' is no part of the problem that a scheme or a region answers", min(others)
            )
        network, answered = replace(document.network, labels=document.labels), claim.problem
        stated = _set({"weights": network.weights, "field": network.field})
        stated |= _set({key: document.fields.get(key) for key in PROBLEM_KEYS}) | _set(given)
        stated = validated(Options, stated).model_dump(exclude_unset=True)
        disagreements = [
            f"the answer is for {key} {as_flag(value):.60}, and the problem has {as_flag(stated[key]):.60}. "
            f"Solve it again, or check the answer for its own problem with --{key} {as_flag(value)}"
            for key, value in answered.items()
            if stated.get(key, value) != value
        ]
        try:
            options = validated(Options, answered | stated)
        except InputError as error:
            options = Options(**stated)
            disagreements.append(f"the answer's options do not fit the problem: {error}")
        assumed = [key for key in ("antennas", "weights", "field") if key not in stated and answered.get(key, 1) != 1]
        return cls(network.asking(options.weights, options.field), options, assumed, next(iter(disagreements), None))

    def __str__(self) -> str:
        network, antennas = self.network, counted(self.options.antennas, "antenna")
        rates = "equal rates" if network.weights is None else f"weights {listed(list(map(str, network.weights)))}"
        field = f"GF({network.field})" if network.field else "the rationals"
        words = f"{counted(network.messages, 'message')} at {rates}, with {antennas}, over {field}"
        if self.assumed:
            words += f" (only the answer states the {' and the '.join(self.assumed)})"
        return words


def _set(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}
