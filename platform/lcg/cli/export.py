"""`lcg export`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from lcg.cli.flags import reads_networks


@reads_networks
def export(
    network: Annotated[Path, Argument(help="A network, or the gains of a plan.")],
    answer: Annotated[Path, Argument(help="A JSON result or plan for it.")],
    file: Annotated[Path, Argument(help="The arrays go to .mat or .npz, and a plan's schedule to .csv.")],
    *,
    reading: dict[str, Any],
) -> None:
    """Check a stored scheme or plan, and write it for other tools."""
    import lcg
    from lcg.solving.results.checking import read_claims
    from lcg_core.errors import InputError, located

    (place, claim), *more = read_claims(answer)
    fields = claim.model_dump(mode="json", exclude_unset=True)
    with located(place):
        if more or "corners" in fields:
            raise InputError("an export is made from one result or plan, and not from several or a region")
        kind, read = (lcg.Plan, lcg.as_gains) if "blocks" in fields else (lcg.Result, lcg.read)
        try:
            stored = kind.from_dict(fields)
        except (KeyError, TypeError):
            raise InputError("an export needs the whole result, as `lcg solve --json` prints it") from None
    if file.resolve() in (network.resolve(), answer.resolve()):
        raise InputError(f"{file}: this is an input, and will not be overwritten")
    lcg.export(read(network, **reading), stored, file)
