"""`lcg region`"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from lcg.cli.flags import flags, reads_networks
from lcg.solving.options import RegionOptions


@flags("options", RegionOptions)
@reads_networks
def region(
    files: Annotated[list[Path], Argument(help="Files or folders of networks. - is standard input.")],
    json: Annotated[bool, Option("--json", help="One region a line, in input order.")] = False,
    jobs: Annotated[int, Option(min=0, help="Processes to work with. 0 uses every core.")] = 1,
    plot: Annotated[Path | None, Option(help="Draw a slice of one region to a .png, .svg or .pdf file.")] = None,
    axes: Annotated[
        str | None,
        Option("--slice", help="The messages on each axis, as in 0,1:2.  [default: the first, and the rest]"),
    ] = None,
    *,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Find all the DoF that up to 8 messages can have together: inequalities with proofs, corners with schemes."""
    from lcg.cli.report import Report
    from lcg.cluster.connection import cores
    from lcg.solving.batch import gather
    from lcg.solving.parallel import solve_on_cores
    from lcg.solving.regions import regions_here
    from lcg_core.errors import InputError
    from lcg_core.runtime.interrupts import stop_on_signal
    from lcg_formats.reading import ReadOptions

    if axes and not plot:
        raise InputError("--slice says what --plot draws, so give that too")
    items = gather(files, ReadOptions(**reading))
    report, jobs = Report(files, len(items), json, plot, None, None, axes), min(jobs or cores(), len(items))
    with stop_on_signal() as stop:
        found = (
            solve_on_cores(items, options, stop, jobs, regions_here) if jobs > 1 else regions_here(items, options, stop)
        )
        raise typer.Exit(report.run(found, []))
