"""`lcg verify`"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from lcg.cli.output import tell
from lcg.cli.read_flags import reads_networks


@reads_networks
def verify(
    network: Annotated[Path, Argument(help="A network, or a JSONL file of them.")],
    result: Annotated[Path, Argument(help="A JSON result with 'precoders', or a line for each network.")],
    explain: Annotated[bool, Option("--explain", help="Print the bound's proof as numbered inequalities.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print that proof as LaTeX, with the verdict as a comment.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Check schemes and their bounds exactly, and name the receiver that fails."""
    from lcg.checking import check_claim, explain_claim, read_claims
    from lcg.reading import ReadOptions, read_entries
    from lcg_core.errors import InputError, located, validated
    from lcg_core.wording import printable

    faults = 0
    entries, claims = list(read_entries(network, validated(ReadOptions, reading))), read_claims(result)
    if len(entries) != len(claims):
        raise InputError(f"{network} has {len(entries)} networks, and {result} has {len(claims)} results")
    for entry, (place, claim) in zip(entries, claims, strict=True):
        with located(entry.place):
            document = entry.document()
        for note in document.notes:
            tell(f"{entry.place}: {note}")
        with located(place):
            checked = check_claim(document, claim)
        antennas = f" with {claim.antennas} antennas" if claim.antennas > 1 else ""
        bound = f", and the bound {claim.bound.dof} holds" if claim.bound else ""
        valid = f"valid: every receiver decodes at DoF {checked.dof}{antennas}{bound}"
        verdict = valid if checked else f"invalid: {checked.fault}"
        print("% " * latex + printable(f"{place}: {verdict}" if len(claims) > 1 else verdict))
        if (explain or latex) and claim.bound and (checked or claim.precoders is None):
            with located(place):
                explanation = explain_claim(document, claim)
            print(f"\n{explanation.latex() if latex else explanation}\n")
        faults += not checked
    raise typer.Exit(1 if faults else 0)
