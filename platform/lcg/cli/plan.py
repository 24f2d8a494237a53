"""This is `lcg plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from lcg.cli.flags import flags, reads_gains
from lcg.cli.output import tell
from lcg.planning.options import PlanOptions
from lcg.requests.reading import ReadOptions
from lcg_core.errors import InputError
from lcg_core.runtime.interrupts import stop_on_signal


@flags("options", PlanOptions)
@reads_gains
def plan(
    files: Annotated[list[Path], Argument(help="Files or folders of gains or positions. - is standard input.")],
    json: Annotated[bool, Option("--json", help="One plan a line, in input order.")] = False,
    plot: Annotated[Path | None, Option(help="Draw one plan beside its baselines, to .png, .svg or .pdf.")] = None,
    export: Annotated[Path | None, Option(help="Write one plan's shares and precoders to .mat or .npz.")] = None,
    csv: Annotated[Path | None, Option(help="Write a row for each network to a CSV file.")] = None,
    *,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Plan time sharing, powers and alignment from gains, for up to 4,000 links. Ctrl-C gives the best so far."""
    from lcg.cli.report import Report
    from lcg.exports.plan import PLAN_COLUMNS
    from lcg.planning.levels import doubts
    from lcg.planning.planner import PlanRequest, make_plan
    from lcg.solving.batch import Item, Solved, gather
    from lcg_core.runtime.compiling import now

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
        return Solved(item.place, make_plan(request, stop), tuple(doubts(gains)), gains)

    items = gather(files, ReadOptions(**reading))
    report = Report(files, len(items), json, plot, export, csv)
    with stop_on_signal() as stop:
        raise typer.Exit(report.run((planned(item) for item in items if not stop.is_set()), PLAN_COLUMNS))
