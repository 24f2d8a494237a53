"""`lcg generate`"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from lcg.cli.output import given, progress


def generate(
    family: Annotated[
        Literal[
            "er",
            "pa",
            "hh",
            "wireless",
            "geo",
            "ba",
            "directed",
            "city",
            "multicast",
            "groupcast",
            "index",
            "caching",
            "all",
        ],
        Argument(help="The family. `all` is every problem of up to --size messages, once."),
    ],
    count: Annotated[
        int | None, Option(min=1, help="How many networks to write.  [default: 100; all of `all`]")
    ] = None,
    size: Annotated[int | None, Option(help="Sources, messages or users. The default depends on the family.")] = None,
    probability: Annotated[
        float | None,
        Option(help="er, directed, groupcast: of a link. index: of holding a message. pa: of a new destination."),
    ] = None,
    demanded: Annotated[float | None, Option(help="er, pa, hh: the share of links with a message.")] = None,
    max_degree: Annotated[int | None, Option(help="pa, hh: the highest degree.")] = None,
    density: Annotated[float | None, Option(help="wireless: the share of gains that are links.")] = None,
    radius: Annotated[float | None, Option(help="geo: the reach of a conflict.")] = None,
    attach: Annotated[int | None, Option(help="ba: the conflicts of each new message.")] = None,
    heard: Annotated[int | None, Option(help="city, multicast: the sources that each receiver hears.")] = None,
    listeners: Annotated[
        int | None, Option(help="multicast, groupcast, index: the most receivers of a message.")
    ] = None,
    cached: Annotated[int | None, Option(help="caching: the users that hold each piece.")] = None,
    files: Annotated[int | None, Option(help="caching: the files that users choose from.")] = None,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same networks.")] = 0,
    label: Annotated[bool, Option("--label", help="Write the exact chromatic number to meta.chromatic.")] = False,
    chromatic: Annotated[int | None, Option(min=1, help="Keep only networks with this chromatic number.")] = None,
    solver: Annotated[
        Literal["auto", "open", "gurobi"], Option(help="For labels. auto is Gurobi where its licence takes the model.")
    ] = "auto",
    out: Annotated[Path | None, Option(help="A JSONL file.  [default: standard output]")] = None,
) -> None:
    """Draw random networks of a family, one request a line."""
    import json
    import sys
    from contextlib import ExitStack
    from itertools import islice

    from lcg.training.evaluation.datasets import as_request, draws
    from lcg_core.errors import InputError, located
    from lcg_core.families import family_named
    from lcg_core.families.exhaustive import MOST_MESSAGES, every_network
    from lcg_core.runtime.atomic import atomic_path

    parameters = given(size=size, probability=probability, demanded=demanded, max_degree=max_degree)
    parameters |= given(density=density, radius=radius, attach=attach, heard=heard)
    parameters |= given(listeners=listeners, cached=cached, files=files)
    if family == "all":
        if others := sorted((parameters | given(label=label or None, chromatic=chromatic)).keys() - {"size"}):
            raise InputError(f"--{others[0].replace('_', '-')} does not apply to `all`")
        requests = (
            {"name": f"all/{i}", **one.to_dict()}
            for i, one in enumerate(every_network(MOST_MESSAGES if size is None else size))
        )
    else:
        chosen, count = family_named(family, parameters), count or 100
        requests = (as_request(chosen, seed, *drawn) for drawn in draws(chosen, seed, label, chromatic, solver))
    written = 0
    with ExitStack() as stack:
        file = sys.stdout
        if out:
            stack.enter_context(located(out))
            file = stack.enter_context(stack.enter_context(atomic_path(out)).open("w", encoding="utf-8"))
        stack.enter_context(progress(lambda: f"{written:,}{f' of {count:,}' if count else ''} networks"))
        for request in islice(requests, count):
            print(json.dumps(request, separators=(",", ":")), file=file)
            written += 1
