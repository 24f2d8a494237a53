"""`lcg solve`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from lcg.cli import startup
from lcg.cli.flags import flags, reads_networks
from lcg.solving.options import Options


@flags("options", Options)
@reads_networks
def solve(
    files: Annotated[
        list[Path], Argument(help="Files or folders of networks: JSON, JSONL, matrices, graphs. - is standard input.")
    ],
    json: Annotated[bool, Option("--json", help="One result a line, in input order.")] = False,
    jobs: Annotated[int, Option(min=0, help="Processes to solve with. 0 uses every core.")] = 1,
    address: Annotated[str | None, Option(help="Spread the networks over the Ray cluster at this address.")] = None,
    plot: Annotated[Path | None, Option(help="Draw one network and its scheme to a .png, .svg or .pdf file.")] = None,
    export: Annotated[Path | None, Option(help="Write one scheme's precoders and decoders to .mat or .npz.")] = None,
    csv: Annotated[Path | None, Option(help="Write a row for each network to a CSV file.")] = None,
    *,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Find the best scheme for each network, verify it, and bound it. Ctrl-C gives the best so far."""
    startup.trim()
    from lcg.cli.report import Report
    from lcg.cluster.connection import cores
    from lcg.cluster.storage import is_uri, local_policy
    from lcg.exports import COLUMNS
    from lcg.solving import batch, parallel
    from lcg_core.runtime.interrupts import stop_on_signal
    from lcg_formats.reading import ReadOptions

    if policy := options.get("policy"):
        from lcg_models.card import read_card

        options["policy"] = policy if is_uri(policy) else str(Path(policy).expanduser().absolute())
        read_card(local_policy(policy))
    items = batch.gather(files, ReadOptions(**reading))
    report, jobs = Report(files, len(items), json, plot, export, csv), min(jobs or cores(), len(items))
    with stop_on_signal() as stop, ExitStack() as stack:
        if address and not (plot or export):
            results = parallel.solve_on_ray(items, options, stop, address)
        elif jobs > 1:
            results = parallel.solve_on_cores(items, options, stop, jobs)
        else:
            stack.enter_context(startup.hastening_first_solve())
            results = batch.solve_here(items, options, stop, report.watch)
        raise typer.Exit(report.run(results, COLUMNS))
