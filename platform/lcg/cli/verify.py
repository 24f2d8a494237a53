"""`lcg verify`"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

from lcg.cli.output import tell
from lcg.cli.read_flags import reads_networks


@reads_networks
def verify(
    network: Annotated[Path, Argument(help="A network, or a JSONL file of them.")],
    result: Annotated[Path, Argument(help="A JSON result with 'precoders', or a line for each network.")],
    *,
    reading: dict[str, Any],
) -> None:
    """Check schemes and their bounds exactly, and name the receiver that fails."""
    from lcg.checking import check_claim, read_claims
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
        print(printable(f"{place}: {verdict}" if len(claims) > 1 else verdict))
        faults += not checked
    raise typer.Exit(1 if faults else 0)
