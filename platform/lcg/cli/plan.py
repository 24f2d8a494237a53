"""These are `lcg plan` and `lcg score`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from lcg.cli import startup
from lcg.cli.flags import flags, reads_gains
from lcg.cli.output import tell
from lcg_core.answers.plan import PlanClaim
from lcg_core.errors import InputError
from lcg_core.problem.terms import OF_TABLES
from lcg_core.runtime.interrupts import stop_on_signal
from lcg_formats.reading import ReadOptions
from lcg_planning.options import PlanOptions


@flags("options", PlanOptions, without=("previous", *OF_TABLES))
@reads_gains
def plan(
    files: Annotated[list[Path], Argument(help="Files or folders of gains or positions. - is standard input.")],
    json: Annotated[bool, Option("--json", help="One plan a line, in input order.")] = False,
    plot: Annotated[Path | None, Option(help="Draw one plan beside its baselines, to .png, .svg or .pdf.")] = None,
    export: Annotated[
        Path | None, Option(help="Write one plan's schedule to .csv, or its arrays to .mat or .npz.")
    ] = None,
    csv: Annotated[Path | None, Option(help="Write a row for each network to a CSV file.")] = None,
    previous: Annotated[Path | None, Option(help="An earlier plan's JSON, to go on from with its terms.")] = None,
    *,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Plan who sends when, how loudly and on which channel, from gains or a survey. Ctrl-C gives the best so far."""
    startup.trim()
    from lcg.cli.report import Report
    from lcg.exports.schedule import PLAN_COLUMNS
    from lcg.solving.batch import Item, Solved, gather
    from lcg_core.runtime.compiling import now
    from lcg_planning.checks import doubts
    from lcg_planning.planner import make_plan
    from lcg_planning.replanning import reading_as_for
    from lcg_planning.request import PlanRequest

    def planned(item: Item) -> Solved:
        if isinstance(item, InputError):
            return Solved("", str(item))
        began = now()
        try:
            for note in (gains := item.gains()).notes:
                tell(f"{item.place}: {note}")
            request = PlanRequest.of(gains, options, now() - began)
        except InputError as error:
            return Solved(item.place, f"{item.place}: {error}")
        return Solved(item.place, make_plan(request, stop), tuple(doubts(request.gains)), gains)

    if previous:
        options["previous"] = earlier = _stored_plan(previous)
        reading = reading_as_for(earlier, reading)
    items = gather(files, ReadOptions(**reading))
    report = Report([*files, *filter(None, [previous])], len(items), json, plot, export, csv, of_plans=True)
    with stop_on_signal() as stop:
        raise typer.Exit(report.run((planned(item) for item in items if not stop.is_set()), PLAN_COLUMNS))


@reads_gains
def score(
    network: Annotated[Path, Argument(help="The new gains, survey or positions.")],
    plan: Annotated[Path, Argument(help="A plan's JSON.")],
    json: Annotated[bool, Option("--json", help="Print the rates as JSON.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Show what a stored plan gives each client on new gains. The noise is the plan's, unless one is given."""
    from lcg_planning import replanning

    scored = replanning.score(network, _stored_plan(plan), **reading)
    print(scored.to_json() if json else scored)


def _stored_plan(path: Path) -> PlanClaim:
    from lcg.solving.results.checking import read_claims

    (_, claim), *more = read_claims(path)
    if more or not isinstance(claim, PlanClaim):
        raise InputError(f"{path}: this has to hold one plan, as `lcg plan --json` prints it")
    return claim
