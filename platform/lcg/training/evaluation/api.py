"""`lcg.evaluate`"""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from lcg import exports
from lcg.cluster.storage import Location, check_lasting, shown
from lcg.plots.canvas import check_plot_path
from lcg.solving.engines import USUAL_SAMPLES
from lcg.solving.options import Options
from lcg.training.evaluation import contests, report
from lcg.training.evaluation.comparison import Contest, Problems, compare
from lcg.training.evaluation.plot import plot_scores
from lcg_core.errors import InputError, validated
from lcg_envs.instance import Instance, Task
from lcg_formats.reading import ReadOptions

USUAL_FAMILIES = ["er", "wireless:size=15,density=0.3", "wireless:size=30,density=0.2"]  # Three of the paper's

One = TypeVar("One")
Some: TypeAlias = One | Sequence[One] | None


def evaluate(
    policies: Some[Location],
    *,
    networks: Some[Location | Instance] = None,
    family: Some[str] = None,
    task: Some[str | Task] = None,
    baseline: Some[str | Callable[..., Any]] = None,
    count: int = 100,
    scheme: str = "ssia",
    antennas: int | None = None,
    time_limit: Some[float] = None,
    samples: int | None = None,
    steps: int | None = None,
    seed: int = 0,
    csv: Location | None = None,
    plot: Location | None = None,
    address: str | None = None,
    callback: Callable[[float], object] = lambda _: None,
    **reading: Any,
) -> report.Evaluation:
    """Compare policies and baselines as `lcg evaluate` does. A flag that can be repeated takes one value or a list.

    Tasks, baselines and the instances among `networks` may be objects. `callback` hears of the share that is done.
    """
    validated(ReadOptions, reading)
    if count < 1:
        raise InputError("count is at least 1")
    limits = sorted(set(_listed(time_limit) or [1.0]))
    samples = USUAL_SAMPLES if samples is None and not time_limit else samples
    asked = {"scheme": scheme, "antennas": antennas, "time_limit": limits[-1], "samples": samples, "steps": steps}
    options = {name: value for name, value in asked.items() if value is not None} | {"seed": seed}
    budgets = [validated(Options, options | {"time_limit": limit}) for limit in limits]
    for path in filter(None, (csv, plot)):
        check_lasting(path)
    if plot:
        check_plot_path(plot := Path(plot))
    if csv and not (csv := Path(csv)).parent.is_dir():
        raise InputError(f"{csv}: there is no such folder")

    own, families = contests.policies_at([str(place) for place in _listed(policies)]), _listed(family)
    files = [at for at in _listed(networks) if isinstance(at, str | PathLike)]
    fixed: dict[str, Any] = {shown(str(at)): at for at in files}
    if objects := [one for one in _listed(networks) if not isinstance(one, str | PathLike)]:
        fixed["given instances"] = objects
    tasks = contests.named_tasks(_listed(task), files)
    if not (tasks or families) and own and (first := own[0].policy):
        plays_the_files = files and not objects and not any(first.card.architecture.extras)
        tasks = {} if plays_the_files else contests.trained_tasks(own[0].name, first)
    if objects and not tasks:
        raise InputError("networks: give paths, or else instances together with their task")

    sets: dict[str, Problems] = {}
    if not tasks:
        sets |= {name: contests.stored_requests(at, options, reading) for name, at in fixed.items()}
    for text in families or ([] if fixed or tasks else USUAL_FAMILIES):
        sets[text] = contests.family_requests(text, count, options)
    sets |= contests.task_sets(tasks, fixed, reading, count, seed)
    held = [
        Contest(name, problems, contests.entrants_for(problems, own, _listed(baseline)), budget)
        for name, problems in sets.items()
        for budget in budgets
    ]
    subjects = [entrant.name for entrant in own] or ["shipped"]
    results = zip(held, compare(held, address, callback), strict=True)
    evaluation = report.Evaluation([report.Standings.of(*pair, subjects) for pair in results], options)
    if csv:
        exports.write_summary(evaluation.rows, Path(csv), report.COLUMNS)
    if plot:
        plot_scores(evaluation.standings, Path(plot))
    return evaluation


def _listed(some: Any) -> list[Any]:
    if some is None:
        return []
    return list(some) if isinstance(some, list | tuple) else [some]
