"""This is `lcg verify`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

from lcg.cli.flags import reads_networks
from lcg.cli.output import tell
from lcg_core.errors import InputError, located
from lcg_core.text.wording import printable

if TYPE_CHECKING:
    from lcg.requests.reading import Document, Gains
    from lcg.results.checking import Verification

Parsed = TypeVar("Parsed", "Document", "Gains")


@reads_networks
def verify(
    network: Annotated[Path, Argument(help="A network, or a JSONL file of them.")],
    result: Annotated[Path, Argument(help="A JSON result, region or plan, or a line for each network.")],
    explain: Annotated[bool, Option("--explain", help="Print the bound's proof as numbered inequalities.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print that proof as LaTeX, with the verdict as a comment.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Check schemes, bounds and regions exactly, or the rates of plans, and name what fails."""
    from lcg.requests.reading import ReadOptions, read_entries
    from lcg.results.checking import (
        check_claim,
        check_plan,
        check_region,
        explain_claim,
        explain_inequality,
        read_claims,
    )
    from lcg.results.claims import RegionClaim
    from lcg_core.verifiers.plan import PlanClaim

    def announce(place: str, checked: "Verification", success: str) -> bool:
        verdict = f"valid: {success}" if checked else f"invalid: {checked.fault}"
        verdict += f"; not checked: {', '.join(f'{key!r:.40}' for key in checked.unchecked[:9])}" * bool(
            checked.unchecked
        )
        print("% " * latex + printable(f"{place}: {verdict}" if len(claims) > 1 else verdict))
        return checked.valid

    faults = 0
    entries, claims = list(read_entries(network, ReadOptions(**reading))), read_claims(result)
    if len(entries) != len(claims):
        raise InputError(f"{network} has {len(entries)} networks, and {result} has {len(claims)} results")
    for entry, (place, claim) in zip(entries, claims, strict=True):
        if isinstance(claim, PlanClaim):
            gains = _read(entry.place, entry.gains)
            with located(place):
                planned = check_plan(gains, claim)
            value = f"its {planned.objective} value is {planned.value or 0:.4g} bits per channel use"
            faults += not announce(place, planned, f"the plan keeps to its time and power, and {value}")
            continue
        document = _read(entry.place, entry.document)
        if isinstance(claim, RegionClaim):
            with located(place):
                checked = check_region(document, claim)
            faults += not announce(
                place, checked, "its inequalities hold, and its corners " + ("meet them" if claim.exact else "decode")
            )
            for one in claim.inequalities if checked and (explain or latex) else ():
                explanation = explain_inequality(document, one)
                print(f"\n{explanation.latex() if latex else explanation}\n")
            continue
        with located(place):
            checked = check_claim(document, claim)
        setting = f" with {claim.antennas} antennas" if claim.antennas > 1 else ""
        setting += f" modulo {field}" if (field := claim.field or document.fields.get("field")) else ""
        bound = f", and the bound {claim.bound.dof} holds" if claim.bound else ""
        faults += not announce(place, checked, f"every receiver decodes at DoF {checked.dof}{setting}{bound}")
        if (explain or latex) and claim.bound and (checked or claim.precoders is None):
            with located(place):
                explanation = explain_claim(document, claim)
            print(f"\n{explanation.latex() if latex else explanation}\n")
    raise typer.Exit(1 if faults else 0)


def _read(place: str, parse: Callable[[], Parsed]) -> Parsed:
    """Parse one network, and tell how it was read."""
    with located(place):
        parsed = parse()
    for note in parsed.notes:
        tell(f"{place}: {note}")
    return parsed
