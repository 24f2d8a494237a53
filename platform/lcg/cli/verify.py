"""`lcg verify`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from lcg.cli.output import tell
from lcg.cli.reading import Direction, Format, Transpose


def verify(
    network: Annotated[Path, Argument(help="A network, or a JSONL file of them.")],
    result: Annotated[Path, Argument(help="A JSON result with 'precoders', or a line for each network.")],
    format_: Format = None,
    direction: Direction = None,
    transpose: Transpose = False,
) -> None:
    """Check schemes and their bounds exactly, and name the receiver that fails."""
    from lcg.checking import check_claim, read_claims
    from lcg_core.errors import located
    from lcg_core.formats import Reading
    from lcg_core.wording import printable

    faults = 0
    pairs = read_claims(network, result, Reading(format=format_, direction=direction, transpose=transpose))
    for entry, place, claim in pairs:
        with located(entry.place):
            document = entry.document()
        for note in document.notes:
            tell(f"{entry.place}: {note}")
        with located(place):
            checked = check_claim(document.network, claim)
        bound = f", and the bound {claim.bound.dof} holds" if claim.bound else ""
        verdict = (
            f"valid: every receiver decodes at DoF {checked.dof}{bound}"
            if checked
            else f"invalid: {checked.fault}"
        )
        print(printable(f"{place}: {verdict}" if len(pairs) > 1 else verdict))
        faults += not checked
    raise typer.Exit(1 if faults else 0)
