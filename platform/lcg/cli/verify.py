"""This is `lcg verify`."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from lcg.cli.flags import flags, reads_networks
from lcg.cli.output import tell
from lcg.solving.options import PROBLEM_KEYS, Options
from lcg_core.errors import InputError, located
from lcg_core.problem.terms import OF_TABLES, Terms
from lcg_core.text.wording import printable
from lcg_formats.reading import Entry, Parsed, ReadOptions, read_entries

if TYPE_CHECKING:
    from lcg.solving.results.claims import Claim, RegionClaim
    from lcg_core.answers.plan import PlanClaim

    Placed = tuple[Entry, str, Claim | PlanClaim | RegionClaim]  # A network, and a claim on it after its place


@flags("options", Options, without=tuple(Options.model_fields.keys() - PROBLEM_KEYS))
@flags("terms", Terms, without=OF_TABLES)
@reads_networks
def verify(
    network: Annotated[Path, Argument(help="A network, a JSONL file of them, or alone a download from a page.")],
    result: Annotated[Path | None, Argument(help="A JSON result, region or plan, or a line for each network.")] = None,
    explain: Annotated[bool, Option("--explain", help="Print the bound's proof as numbered inequalities.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print that proof as LaTeX, with the verdict as a comment.")] = False,
    *,
    options: dict[str, Any],
    terms: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Check schemes, bounds and regions exactly, or the rates of plans, and name what fails.

    The problem is the one that these flags and the file state. Where they are silent, it is the answer's own.
    """
    from lcg.solving.results import checking
    from lcg.solving.results.claims import Claim, RegionClaim

    faults, given, how = 0, options | terms, ReadOptions(**reading)
    claims = list(_with_own_requests(network, how)) if result is None else _paired(network, result, how)
    for entry, place, claim in claims:
        proofs = []
        if isinstance(claim, Claim | RegionClaim):
            document = _read(entry.place, entry.document)
            if result is None and claim.labels and len(claim.labels) == document.network.messages:
                document = replace(document, labels=tuple(claim.labels))
        else:
            gains = _read(entry.place, entry.gains)
        with located(place):
            if isinstance(claim, Claim):
                verdict = checking.check_claim(document, claim, given=given)
                if (explain or latex) and claim.bound and (verdict or claim.status == "not_found"):
                    proofs = [checking.explain_claim(document, claim, given)]
            elif isinstance(claim, RegionClaim):
                verdict = checking.check_region(document, claim, given)
                if (explain or latex) and verdict:
                    proofs = [checking.explain_inequality(document, one) for one in claim.inequalities]
            else:
                verdict = checking.check_plan(gains, claim, given=given)
        line = f"{printable(place)}: {verdict}" if len(claims) > 1 else str(verdict)
        print(f"% {line}" if latex else line)
        for proof in proofs:
            print(f"\n{proof.latex() if latex else proof}\n")
        faults += not verdict
    raise typer.Exit(1 if faults else 0)


def _paired(network: Path, result: Path, options: ReadOptions) -> list["Placed"]:
    from lcg.solving.results.checking import read_claims

    entries, claims = list(read_entries(network, options)), read_claims(result)
    if len(entries) != len(claims):
        raise InputError(f"{network} has {len(entries)} networks, and {result} has {len(claims)} results")
    return [(entry, place, claim) for entry, (place, claim) in zip(entries, claims, strict=True)]


def _with_own_requests(path: Path, options: ReadOptions) -> Iterator["Placed"]:
    """Yield each answer in a file, beside the request that it holds under `network`."""
    from lcg.solving.results.claims import as_claim
    from lcg_core.text.strict_json import parse_json

    for stored in read_entries(path, options):
        with located(stored.place):
            fields = parse_json(stored.json) if stored.format in ("json", "jsonl") else None
            if not isinstance(fields, dict) or not isinstance(request := fields.pop("network", None), dict):
                raise InputError(
                    "a file that is verified alone is an answer with its request under 'network', as the pages "
                    "download it. For any other, give both files: lcg verify NETWORK RESULT"
                )
            entry = replace(stored, place=f"{stored.place}, network", content=json.dumps(request))
            yield entry, stored.place, as_claim(fields)


def _read(place: str, parse: Callable[[], Parsed]) -> Parsed:
    """Parse one network, and tell how it was read."""
    with located(place):
        parsed = parse()
    for note in parsed.notes:
        tell(f"{place}: {note}")
    return parsed
