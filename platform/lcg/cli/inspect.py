"""This is `lcg inspect`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

from lcg.cli.flags import reads_networks
from lcg.cli.output import complain

MOST_SHOWN = 3  # Networks of one file. The rest are read too, so that their faults show.


@reads_networks
def inspect(
    files: Annotated[list[Path], Argument(help="Files or folders of networks. - is standard input.")],
    *,
    reading: dict[str, Any],
) -> None:
    """Show how files are read, without solving: size, direction, labels, units and a few arcs."""
    from lcg.solving.batch import gather
    from lcg.solving.inspection import describe
    from lcg_core.errors import InputError, located
    from lcg_core.text.wording import printable
    from lcg_formats.reading import ReadOptions, files_in

    options, faults = ReadOptions(**reading), 0
    for file in (file for path in files for file in files_in(path)):
        for item in (items := gather([file], options)):
            try:
                if isinstance(item, InputError):
                    raise item
                with located(item.place):
                    found = item.found()
                if item.index < MOST_SHOWN:
                    print(*map(printable, [item.place, *describe(found)]), sep="\n  ", flush=True)
            except InputError as error:
                complain(error)
                faults += 1
        if len(items) > 1:
            print(printable(f"{file}: {len(items):,} networks in all"))
    raise typer.Exit(2 if faults else 0)
