"""`lcg evaluate` and `lcg curves`"""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from lcg.cli.flags import reads_networks
from lcg.cli.output import given, progress
from lcg.solving.engines import USUAL_SAMPLES
from lcg.solving.options import Options, SchemeOption
from lcg_core.errors import InputError, validated

USUAL_FAMILIES = ["er", "wireless:size=15,density=0.3", "wireless:size=30,density=0.2"]  # Three of the paper's


@reads_networks
def evaluate(
    policies: Annotated[list[str], Argument(metavar="POLICY...", help="Policy folders, or their URIs.")],
    networks: Annotated[
        list[str] | None, Option(help="A file or a folder of your own networks, or its URI. Repeatable.")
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
    from json import dumps

    from lcg import exports
    from lcg.cluster.storage import check_lasting, shown
    from lcg.plots.canvas import check_plot_path
    from lcg.training.evaluation import contests, report
    from lcg.training.evaluation.comparison import Contest, Problems, compare
    from lcg.training.evaluation.plot import plot_scores

    limits, samples = sorted(set(time_limit or [1.0])), USUAL_SAMPLES if samples is None and not time_limit else samples
    options = given(scheme=scheme, antennas=antennas, time_limit=limits[-1], samples=samples, steps=steps, seed=seed)
    budgets = [validated(Options, options | {"time_limit": limit}) for limit in limits]
    for path in filter(None, (csv, plot)):
        check_lasting(path)
    if plot:
        check_plot_path(plot)
    if csv and not csv.parent.is_dir():
        raise InputError(f"{csv}: there is no such folder")
    own, tasks = contests.policies_at(policies), {text: contests.named_task(text) for text in task or []}
    if not (networks or family or task) and own and own[0].policy:
        tasks = contests.trained_tasks(own[0].name, own[0].policy)
    state = ["drawing networks"]
    with progress(lambda: state[-1]):
        sets: dict[str, Problems] = {shown(at): contests.stored_requests(at, options, reading) for at in networks or []}
        for text in family or ([] if networks or tasks else USUAL_FAMILIES):
            sets[text] = contests.family_requests(text, count, options)
        sets |= {name: contests.task_instances(name, one, count, seed) for name, one in tasks.items()}
        held = [
            Contest(name, problems, contests.entrants_for(problems, own, baseline or []), budget)
            for name, problems in sets.items()
            for budget in budgets
        ]
        results = compare(held, address, lambda done, total: state.append(f"{done / total:.0%} done"))
    subjects = [entrant.name for entrant in own] or ["shipped"]
    standings = [report.Standings.of(*pair, subjects) for pair in zip(held, results, strict=True)]
    print(dumps(report.to_dict(standings, options)) if json else report.tables(standings))
    if csv:
        exports.write_summary([row for one in standings for row in one.rows()], csv, report.COLUMNS)
    if plot:
        plot_scores(standings, plot)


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
