"""`lcg code`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lcg.cli.flags import reads_networks


@reads_networks
def code(
    network: Annotated[Path, Argument(help="A network.")],
    result: Annotated[Path, Argument(help="A JSON result for it.")],
    latex: Annotated[bool, Option("--latex", help="Print LaTeX.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Print a scheme as an index code: the transmissions, and how each receiver decodes."""
    from lcg.solving.results import checking
    from lcg_core.errors import InputError, located
    from lcg_formats.reading import read

    document, (place, claim), *more = read(network, **reading), *checking.read_claims(result)
    with located(place):
        if more or not isinstance(claim, checking.Claim):
            raise InputError("a code is made from one result of `lcg solve`, and not from several, a region or a plan")
        found = checking.code_of(document, claim)
    print(found.latex() if latex else found)
