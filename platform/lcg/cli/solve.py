"""`lcg solve`"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from lcg.cli import startup
from lcg.cli.output import given, progress
from lcg.cli.read_flags import reads_networks
from lcg.engines import ENGINES
from lcg.options import Options, SchemeOption, SolverOption


def _flag(name: str, metavar: str | None = None) -> Any:
    """Make an option's flag, with the help and the default of the options model."""
    field = Options.model_fields[name]
    return Option(
        metavar=metavar,
        help=f"{field.description}" + (f"  [default: {field.default}]" if field.default is not None else ""),
    )


@reads_networks
def solve(
    files: Annotated[
        list[Path], Argument(help="Files or folders of networks: JSON, JSONL, matrices, graphs. - is standard input.")
    ],
    scheme: Annotated[SchemeOption | None, _flag("scheme")] = None,
    engine: Annotated[str | None, _flag("engine", metavar=f"[{'|'.join(ENGINES)}]")] = None,
    colors: Annotated[int | None, _flag("colors")] = None,
    dimensions: Annotated[int | None, _flag("dimensions")] = None,
    streams: Annotated[int | None, _flag("streams")] = None,
    antennas: Annotated[int | None, _flag("antennas")] = None,
    time_limit: Annotated[float | None, _flag("time_limit")] = None,
    samples: Annotated[int | None, _flag("samples")] = None,
    steps: Annotated[int | None, _flag("steps")] = None,
    policy: Annotated[str | None, Option(help="A policy folder, or its URI.  [default: the shipped one]")] = None,
    solver: Annotated[SolverOption | None, _flag("solver")] = None,
    seed: Annotated[int | None, _flag("seed")] = None,
    json: Annotated[bool, Option("--json", help="One result a line, in input order.")] = False,
    jobs: Annotated[int, Option(min=0, help="Processes to solve with. 0 uses every core.")] = 1,
    address: Annotated[str | None, Option(help="Spread the networks over the Ray cluster at this address.")] = None,
    plot: Annotated[Path | None, Option(help="Draw one network and its scheme to a .png, .svg or .pdf file.")] = None,
    export: Annotated[Path | None, Option(help="Write one scheme's precoders and decoders to .mat or .npz.")] = None,
    csv: Annotated[Path | None, Option(help="Write a row for each network to a CSV file.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Find the best scheme for each network, verify it, and bound it. Ctrl-C gives the best so far."""
    startup.trim()
    from lcg.cli.output_files import Outputs
    from lcg.cli.report import Report
    from lcg.cluster.connection import cores
    from lcg.cluster.storage import is_uri, local_policy
    from lcg.reading import ReadOptions
    from lcg.solving import batch, parallel
    from lcg_core.errors import validated
    from lcg_core.interrupts import stop_on_signal

    defaults = given(scheme=scheme, engine=engine, colors=colors, dimensions=dimensions, streams=streams)
    defaults |= given(antennas=antennas, time_limit=time_limit, samples=samples, steps=steps, solver=solver)
    defaults |= given(
        seed=seed, policy=policy and (policy if is_uri(policy) else str(Path(policy).expanduser().absolute()))
    )
    validated(Options, defaults)
    if policy:
        from lcg_models.card import read_card

        read_card(local_policy(policy))
    items = batch.gather(files, validated(ReadOptions, reading))
    outputs = Outputs(files, len(items), plot, export, csv)
    report, jobs = Report(len(items), json), min(jobs or cores(), len(items))
    with stop_on_signal() as stop:
        if address and not (plot or export):
            results = parallel.solve_on_ray(items, defaults, stop, address)
        elif jobs > 1:
            results = parallel.solve_on_cores(items, defaults, stop, jobs)
        else:
            results = batch.solve_here(items, defaults, stop, report.watch)
        with progress(report.describe):
            for solved in results:
                report.add(solved)
                outputs.add(solved)
    status = report.close()
    outputs.close()
    raise typer.Exit(status)
