"""`lcg evaluate`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lcg.cli.flags import reads_networks
from lcg.cli.output import given, progress
from lcg.requests.options import Options, SchemeOption
from lcg.requests.request import Request, requests_in
from lcg_core.errors import InputError, located, validated

USUAL_FAMILIES = ["er", "wireless:size=15,density=0.3", "wireless:size=30,density=0.2"]  # Three of the paper's


@reads_networks
def evaluate(
    policies: Annotated[list[str], Argument(metavar="POLICY...", help="Policy folders, or their URIs.")],
    networks: Annotated[list[Path] | None, Option(help="A file or a folder of your own networks. Repeatable.")] = None,
    family: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:KEY=VALUE,...]",
            help="Random networks, such as er:size=30,chromatic=7. Repeatable.  [default: three of the paper's]",
        ),
    ] = None,
    count: Annotated[int, Option(min=1, help="Networks to draw from each family.")] = 100,
    scheme: Annotated[SchemeOption, Option(help="The kind of scheme that every entrant looks for.")] = "ssia",
    antennas: Annotated[int | None, Option(help="Receive antennas.  [default: 1]")] = None,
    time_limit: Annotated[float, Option(help="Seconds for each entrant on one network.")] = 1.0,
    samples: Annotated[int | None, Option(help="Policy episodes for each target.  [default: 20]")] = None,
    steps: Annotated[int | None, Option(help="The step limit B of a policy episode.  [default: 32]")] = None,
    seed: Annotated[int, Option(min=0, help="Of the random networks, and of the entrants.")] = 0,
    json: Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")] = False,
    plot: Annotated[Path | None, Option(help="Draw quality against time to a .png, .svg or .pdf file.")] = None,
    address: Annotated[str | None, Option(help="Spread the work over the Ray cluster at this address.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Score policies beside the shipped one, SLI, TabuCol and search, with 95% intervals and times."""
    from json import dumps

    from lcg.cluster.storage import shown
    from lcg.evaluation.comparison import BASELINES, FORMAT, Entrant, compare, table
    from lcg.evaluation.plot import plot_scores
    from lcg.plots.canvas import check_plot_path
    from lcg.solving.dispatch import load_policy

    options = given(scheme=scheme, antennas=antennas, time_limit=time_limit, samples=samples, steps=steps, seed=seed)
    validated(Options, options)
    if plot:
        check_plot_path(plot)
    named = {shown(place): place for place in policies if place != "shipped"}
    # A folder with another entrant's name must not share its row.
    named = {f"./{name}" if name in ("shipped", *BASELINES) else name: place for name, place in named.items()}
    entrants = [Entrant(name, "policy", load_policy(place)) for name, place in named.items()]
    entrants += [Entrant("shipped", "policy", load_policy(None)), *(Entrant(name, name) for name in BASELINES)]
    sets = {str(path): list(requests_in(path, options, **reading)) for path in networks or []}
    sets |= {text: _drawn(text, count, options) for text in family or ([] if networks else USUAL_FAMILIES)}
    state = ["starting"]
    with progress(lambda: state[-1]):
        scores = compare(entrants, sets, address, lambda done, total: state.append(f"{done / total:.0%} done"))
    stored = {"format": FORMAT, "options": options, "scores": [score.to_dict() for score in scores]}
    print(dumps(stored) if json else table(scores))
    if plot:
        plot_scores(scores, plot)


def _drawn(text: str, count: int, options: dict[str, Any]) -> list[Request]:
    """Draw the networks that `lcg generate` would, which training and validation never see."""
    from lcg.evaluation.datasets import sample
    from lcg_core.families import FAMILIES, family_named

    name, _, listed = text.partition(":")
    with located(f"--family {text}"):
        if name not in FAMILIES:
            raise InputError(f"choose from {', '.join(FAMILIES)}")
        parameters = {
            key.strip(): value for key, _, value in (pair.partition("=") for pair in listed.split(",") if pair)
        }
        if not (chromatic := parameters.pop("chromatic", "0")).isdecimal():
            raise InputError("chromatic is a whole number")
        networks = sample(family_named(name, parameters), count, options["seed"], int(chromatic) or None)
        return [Request(network, Options(**options)) for network in networks]
