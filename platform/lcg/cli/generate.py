"""`lcg generate`"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from lcg.cli.output import given, progress


def generate(
    family: Annotated[
        Literal["er", "pa", "hh", "wireless", "geo", "ba", "directed", "city"], Argument(help="The family.")
    ],
    count: Annotated[int, Option(min=1, help="How many networks to write.")] = 100,
    size: Annotated[
        int | None, Option(help="Sources, or messages.  [default: 30; geo and ba 50; directed 8; city 1000]")
    ] = None,
    probability: Annotated[float | None, Option(help="er, directed: of a link. pa: of a new destination.")] = None,
    demanded: Annotated[float | None, Option(help="er, pa, hh: the share of links with a message.")] = None,
    max_degree: Annotated[int | None, Option(help="pa, hh: the highest degree.")] = None,
    density: Annotated[float | None, Option(help="wireless: the share of gains that are links.")] = None,
    radius: Annotated[float | None, Option(help="geo: the reach of a conflict.")] = None,
    attach: Annotated[int | None, Option(help="ba: the conflicts of each new message.")] = None,
    heard: Annotated[int | None, Option(help="city: the sources that each receiver hears.")] = None,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same networks.")] = 0,
    label: Annotated[bool, Option("--label", help="Write the exact chromatic number to meta.chromatic.")] = False,
    chromatic: Annotated[int | None, Option(min=1, help="Keep only networks with this chromatic number.")] = None,
    solver: Annotated[
        Literal["auto", "open", "gurobi"], Option(help="For labels. auto is Gurobi where its licence takes the model.")
    ] = "auto",
    out: Annotated[Path | None, Option(help="A JSONL file.  [default: standard output]")] = None,
) -> None:
    """Draw random networks of the paper's families, one request a line."""
    import json
    import sys
    from contextlib import ExitStack
    from itertools import islice

    from lcg.evaluation.datasets import as_request, draws
    from lcg_core.errors import located
    from lcg_core.families import family_named
    from lcg_core.runtime.atomic import atomic_path

    parameters = given(size=size, probability=probability, demanded=demanded, max_degree=max_degree)
    chosen = family_named(family, parameters | given(density=density, radius=radius, attach=attach, heard=heard))
    written = 0
    with ExitStack() as stack:
        file = sys.stdout
        if out:
            stack.enter_context(located(out))
            file = stack.enter_context(stack.enter_context(atomic_path(out)).open("w", encoding="utf-8"))
        stack.enter_context(progress(lambda: f"{written:,} of {count:,} networks"))
        for drawn in islice(draws(chosen, seed, label, chromatic, solver), count):
            print(json.dumps(as_request(chosen, seed, *drawn), separators=(",", ":")), file=file)
            written += 1
