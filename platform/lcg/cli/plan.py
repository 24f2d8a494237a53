"""This is `lcg plan`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from lcg.cli.output import given, progress
from lcg.cli.read_flags import reads_gains


@reads_gains
def plan(
    files: Annotated[list[Path], Argument(help="Files or folders of gains or positions. - is standard input.")],
    objective: Annotated[
        Literal["min", "fair", "sum"] | None,
        Option(help="Raise the least rate, the rates' geometric mean, or their sum.  [default: min]"),
    ] = None,
    slots: Annotated[int | None, Option(help="Round the plan to a frame of so many slots.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds for one network.  [default: 10]")] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same plan.  [default: 0]")] = None,
    json: Annotated[bool, Option("--json", help="One plan a line, in input order.")] = False,
    plot: Annotated[Path | None, Option(help="Draw one plan beside its baselines, to .png, .svg or .pdf.")] = None,
    export: Annotated[Path | None, Option(help="Write one plan's shares and precoders to .mat or .npz.")] = None,
    csv: Annotated[Path | None, Option(help="Write a row for each network to a CSV file.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Plan time sharing, powers and alignment from gains, for up to 4,000 links. Ctrl-C gives the best so far."""
    from lcg.cli.output_files import OutputPaths
    from lcg.cli.plan_report import PlanReport
    from lcg.physical.planning.options import PlanOptions
    from lcg.reading import ReadOptions
    from lcg.solving.batch import gather
    from lcg_core.errors import validated
    from lcg_core.interrupts import stop_on_signal

    defaults = given(objective=objective, slots=slots, time_limit=time_limit, seed=seed)
    validated(PlanOptions, defaults)
    items = gather(files, validated(ReadOptions, reading))
    report = PlanReport(items, json, OutputPaths(files, len(items), plot, export, csv))
    with stop_on_signal() as stop, progress(report.describe):
        status = report.run(defaults, stop)
    raise typer.Exit(status)
