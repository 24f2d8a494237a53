"""`lcg benchmark`"""

from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

from typer import Argument, Option

from lcg.cli.output import progress
from lcg_core.errors import InputError

# The benchmarks stand on top of everything else, the server too, so they are reached by their import path.
BENCHMARKS, PAPER, PLOTTED, Settings = (
    resolve_name(f"lcg_benchmarks:{name}") for name in ("BENCHMARKS", "PAPER", "PLOTTED", "Settings")
)
LISTED = "\b\nBenchmarks:\n" + "\n".join(f"  {name:<20}{purpose}" for name, (_, purpose) in BENCHMARKS.items())


def benchmark(
    names: Annotated[list[str] | None, Argument(help="By default the paper's six.")] = None,
    count: Annotated[int | None, Option(min=1, help="Networks for each cell.  [default: as in the docs]")] = None,
    seed: Annotated[int, Option(min=0)] = 0,
    policy: Annotated[str | None, Option(help="A policy folder.  [default: the shipped one]")] = None,
    rival: Annotated[str | None, Option(help="A second policy, for the colouring tables.")] = None,
    time_limit: Annotated[float | None, Option(min=0.01, help="For each network, where there is one.")] = None,
    out: Annotated[Path | None, Option(help="Also write the tables to this Markdown file.")] = None,
    plot: Annotated[Path | None, Option(help="Draw a benchmark's curves in this PNG, SVG or PDF file.")] = None,
) -> None:
    """Reproduce the paper's experiments, and compare with peers."""
    from lcg.plots.canvas import check_plot_path
    from lcg_core.runtime.atomic import write_text

    if unknown := [name for name in names or () if name not in BENCHMARKS]:
        raise InputError(f"there is no benchmark {unknown[0]!r}: choose from {', '.join(BENCHMARKS)}")
    if plot:
        check_plot_path(plot)
        if len(set(PLOTTED).intersection(names or ())) != 1:
            raise InputError(f"a plot is for one of the benchmarks {', '.join(PLOTTED)}")
    settings, sections = Settings(count, seed, policy, rival, time_limit, plot), []
    for name in names or PAPER:
        with progress(f"running {name}".format):
            run = resolve_name(f"lcg_benchmarks.{BENCHMARKS[name][0]}")
            sections.append(f"## {name}\n\n{run(settings)}\n")
        print(sections[-1], flush=True)
        if out:
            write_text(out, "\n".join(sections))
