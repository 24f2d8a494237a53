"""This is `lcg verify`."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

from lcg.cli.flags import reads_networks
from lcg.cli.output import tell
from lcg_core.errors import InputError, located
from lcg_core.text.wording import printable

if TYPE_CHECKING:
    from lcg.requests.reading import Document, Entry, Gains, ReadOptions
    from lcg.results.checking import Verification
    from lcg.results.claims import Claim, RegionClaim
    from lcg_core.verifiers.plan import PlanClaim

    Placed = tuple[Entry, str, Claim | PlanClaim | RegionClaim]  # A network, and a claim on it after its place

Parsed = TypeVar("Parsed", "Document", "Gains")


@reads_networks
def verify(
    network: Annotated[Path, Argument(help="A network, a JSONL file of them, or alone a download from a page.")],
    result: Annotated[Path | None, Argument(help="A JSON result, region or plan, or a line for each network.")] = None,
    explain: Annotated[bool, Option("--explain", help="Print the bound's proof as numbered inequalities.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print that proof as LaTeX, with the verdict as a comment.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Check schemes, bounds and regions exactly, or the rates of plans, and name what fails."""
    from lcg.requests.reading import ReadOptions
    from lcg.results.checking import check_claim, check_plan, check_region, explain_claim, explain_inequality
    from lcg.results.claims import RegionClaim
    from lcg_core.verifiers.plan import PlanClaim

    def announce(place: str, checked: "Verification", success: str) -> bool:
        verdict = f"valid: {success}" if checked else f"invalid: {checked.fault}"
        verdict += f"; not checked: {', '.join(f'{key!r:.40}' for key in checked.unchecked[:9])}" * bool(
            checked.unchecked
        )
        print("% " * latex + printable(f"{place}: {verdict}" if len(claims) > 1 else verdict))
        return checked.valid

    faults, options = 0, ReadOptions(**reading)
    claims = list(_with_own_requests(network, options)) if result is None else _paired(network, result, options)
    for entry, place, claim in claims:
        if isinstance(claim, PlanClaim):
            gains = _read(entry.place, entry.gains)
            with located(place):
                planned = check_plan(gains, claim)
            faults += not announce(place, planned, planned.summary)
            continue
        document = _read(entry.place, entry.document)
        if result is None and claim.labels and len(claim.labels) == document.network.messages:
            document = replace(document, labels=tuple(claim.labels))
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


def _paired(network: Path, result: Path, options: "ReadOptions") -> list["Placed"]:
    from lcg.requests.reading import read_entries
    from lcg.results.checking import read_claims

    entries, claims = list(read_entries(network, options)), read_claims(result)
    if len(entries) != len(claims):
        raise InputError(f"{network} has {len(entries)} networks, and {result} has {len(claims)} results")
    return [(entry, place, claim) for entry, (place, claim) in zip(entries, claims, strict=True)]


def _with_own_requests(path: Path, options: "ReadOptions") -> Iterator["Placed"]:
    """Yield each answer in a file, beside the request that it holds under `network`."""
    from lcg.requests.reading import read_entries
    from lcg.results.claims import as_claim
    from lcg_core.text.strict_json import parse_json

    for stored in read_entries(path, options):
        with located(stored.place):
            fields = parse_json(stored.json) if stored.format in ("json", "jsonl") else None
            if not isinstance(fields, dict) or not isinstance(request := fields.pop("network", None), dict):
                raise InputError(
                    "a file that is verified alone is an answer with its request under 'network', as the pages "
                    "download it. For any other, give both files: lcg verify NETWORK RESULT"
                )
            yield (
                replace(stored, place=f"{stored.place}, network", content=json.dumps(request)),
                stored.place,
                as_claim(fields),
            )


def _read(place: str, parse: Callable[[], Parsed]) -> Parsed:
    """Parse one network, and tell how it was read."""
    with located(place):
        parsed = parse()
    for note in parsed.notes:
        tell(f"{place}: {note}")
    return parsed
