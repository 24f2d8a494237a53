"""`lcg export`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from lcg.cli.flags import flags, reads_networks
from lcg_core.problem.terms import OF_TABLES, Terms


@flags("terms", Terms, without=OF_TABLES)
@reads_networks
def export(
    network: Annotated[Path, Argument(help="A network, the gains of a plan, or a page's download once more.")],
    answer: Annotated[Path, Argument(help="A JSON result or plan for it.")],
    file: Annotated[Path, Argument(help="The arrays go to .mat or .npz, and a plan's schedule to .csv.")],
    *,
    terms: dict[str, Any],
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
    if not (verdict := lcg.verify(problem := read(network, **reading), stored, **terms)):
        raise InputError(f"{answer} is invalid on {network}: {verdict.fault}")
    lcg.export(problem, stored, file)
