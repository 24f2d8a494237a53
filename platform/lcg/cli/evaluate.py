"""`lcg evaluate` and `lcg curves`"""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from lcg.cli.flags import reads_networks
from lcg.cli.output import given, progress
from lcg.solving.options import SchemeOption


@reads_networks
def evaluate(
    policies: Annotated[list[str], Argument(metavar="POLICY...", help="Policy folders, or their URIs.")],
    networks: Annotated[
        list[str] | None, Option(help="A file, folder or URI with networks or a task's instances. Repeatable.")
    ] = None,
    family: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:KEY=VALUE,...]",
            help="Random networks, such as er:size=30,chromatic=7. Repeatable.  [default: three of the paper's]",
        ),
    ] = None,
    task: Annotated[
        list[str] | None,
        Option(
            metavar="CLASS[:KEY=VALUE,...]",
            help="Instances of a task. Repeatable.  [default: any of your own that trained the first policy]",
        ),
    ] = None,
    baseline: Annotated[
        list[str] | None, Option(help="One more entrant: an engine, or a function's import path. Repeatable.")
    ] = None,
    count: Annotated[int, Option(min=1, help="Networks to draw from each family or task.")] = 100,
    scheme: Annotated[SchemeOption, Option(help="The kind of scheme that every entrant looks for.")] = "ssia",
    antennas: Annotated[int | None, Option(help="Receive antennas.  [default: 1]")] = None,
    time_limit: Annotated[
        list[float] | None, Option(help="Seconds for each entrant on one network. Repeatable.  [default: 1]")
    ] = None,
    samples: Annotated[int | None, Option(help="Policy episodes for each target.  [default: 20]")] = None,
    steps: Annotated[int | None, Option(help="The step limit B of a policy episode.  [default: 32]")] = None,
    seed: Annotated[int, Option(min=0, help="Of the random networks, and of the entrants.")] = 0,
    json: Annotated[bool, Option("--json", help="Print one JSON object in place of the tables.")] = False,
    csv: Annotated[Path | None, Option(help="Write a row for each network and entrant to this file.")] = None,
    plot: Annotated[Path | None, Option(help="Draw quality against time to a .png, .svg or .pdf file.")] = None,
    address: Annotated[str | None, Option(help="Spread the work over the Ray cluster at this address.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Score policies beside the shipped one and baselines, with 95% intervals, paired tests and times."""
    from lcg.training.evaluation import api

    flags = given(networks=networks, family=family, task=task, baseline=baseline, count=count, scheme=scheme, seed=seed)
    flags |= given(antennas=antennas, time_limit=time_limit, samples=samples, steps=steps, csv=csv, plot=plot)
    state = ["drawing networks"]
    with progress(lambda: state[-1]):
        evaluation = api.evaluate(
            policies, address=address, callback=lambda share: state.append(f"{share:.0%} done"), **flags, **reading
        )
    print(evaluation.to_json() if json else evaluation)


def curves(
    runs: Annotated[list[str], Argument(metavar="RUN...", help="The folders of training runs, or their URIs.")],
    plot: Annotated[Path, Option(help="The .png, .svg or .pdf file to draw.")],
    against: Annotated[Literal["steps", "seconds"], Option(help="What the horizontal axis counts.")] = "steps",
) -> None:
    """Draw the learning curves of several runs on one plot. The seeds of one recipe share a colour."""
    from lcg.cluster.storage import shown
    from lcg.plots.canvas import check_plot_path
    from lcg.plots.learning import plot_learning
    from lcg.training.evaluation.report import by_recipe
    from lcg.training.run import stored_progress

    check_plot_path(plot)
    stored = {shown(run): stored_progress(run) for run in runs}
    recipes = by_recipe({name: one.configuration for name, one in stored.items()})
    plot_learning({name: [stored[seed].history for seed in seeds] for name, seeds in recipes.items()}, plot, against)
