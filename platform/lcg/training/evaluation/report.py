"""What a contest's attempts come to: a row for each, a score for each entrant, and paired tests between them."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lcg.training.evaluation.comparison import Attempt, Attempts, Contest
from lcg.training.evaluation.statistics import Estimate, Paired, duration, mean, sign_test, wilson
from lcg_core.text.wording import markdown_table
from lcg_envs.instance import Task

FORMAT = 1
COLUMNS = ["networks", "time_limit", "number", "name", "entrant", "measure", "value", "seconds", "optimum", "gap"]
DECIMALS = 9  # Scores that agree to so many are a tie. A sum's last digits depend on its order.
APART_FROM_RECIPE = ("seed", "resources", "checkpoint_every")


@dataclass(frozen=True)
class Score:
    """This is how one entrant did, or the policies of one recipe's `seeds`.

    No answer counts as a value of 0. Under a `score_mode` it is left out of the means, and loses to any answer.
    """

    name: str
    version: str | None  # Of the policy
    best: Estimate  # The share on which it reached the best value that any entrant did
    value: Estimate
    unsolved: int
    seconds: float  # The mean for one network
    gap: Estimate  # Its share of the optimum. It is NaN unless every instance has one other than 0.
    seeds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Comparison:
    name: str
    against: str
    difference: Estimate
    test: Paired


@dataclass(frozen=True)
class Standings:
    """These are the results of one contest."""

    contest: Contest
    attempts: Attempts
    scores: list[Score]
    comparisons: list[Comparison]

    @classmethod
    def of(cls, contest: Contest, attempts: Attempts, subjects: Sequence[str]) -> Self:
        """Each of the `subjects`, or its recipe in its place, is compared with every entrant after it."""
        task, values = contest.task, {name: _values(contest, own) for name, own in attempts.items()}
        highest = np.max([_merits(task, own) for own in values.values()], axis=0)
        ends = -math.inf if task.score_mode else 0, 1 if contest.measure == "dof" else math.inf
        has_optima = all(getattr(problem, "optimum", None) for problem in contest.problems)
        scores = {}
        for entrant in contest.entrants:
            own, solved = values[entrant.name], [one.value is not None for one in attempts[entrant.name]]
            best = wilson((solved & (_merits(task, own) == highest)).tolist())
            value = mean(own.tolist()).within(*ends)
            gap = mean(_gaps(contest, own) if has_optima else [])
            seconds = fmean(one.seconds for one in attempts[entrant.name])
            version = entrant.policy.card.version if entrant.policy else None
            scores[entrant.name] = Score(entrant.name, version, best, value, solved.count(False), seconds, gap)
        recipes = by_recipe(
            {one.name: one.policy.card.configuration for one in contest.entrants if one.policy and one.name in subjects}
        )
        groups = [
            _over_seeds(name, [scores[seed] for seed in seeds], ends)
            for name, seeds in recipes.items()
            if len(seeds) > 1
        ]
        rivals = {name: np.mean([values[seed] for seed in seeds], axis=0) for name, seeds in recipes.items()}
        names = list(rivals := rivals | {name: own for name, own in values.items() if name not in subjects})
        comparisons = []
        for i, name in enumerate(recipes):
            for other in names[i + 1 :]:
                difference = mean((rivals[name] - rivals[other]).round(DECIMALS).tolist())
                test = sign_test(_merits(task, rivals[name]).tolist(), _merits(task, rivals[other]).tolist())
                comparisons.append(Comparison(name, other, difference, test))
        return cls(contest, attempts, groups + list(scores.values()), comparisons)

    @property
    def place(self) -> dict[str, Any]:
        return {"networks": self.contest.networks, "time_limit": self.contest.options.time_limit}

    def rows(self) -> Iterable[dict[str, Any]]:
        gaps = {name: _gaps(self.contest, _values(self.contest, own)) for name, own in self.attempts.items()}
        for number, problem in enumerate(self.contest.problems):
            for entrant, own in self.attempts.items():
                named = {"number": number, "name": getattr(problem, "name", None), "entrant": entrant}
                gap = None if math.isnan(gaps[entrant][number]) else gaps[entrant][number]
                known = {"optimum": getattr(problem, "optimum", None), "gap": gap}
                yield self.place | named | {"measure": self.contest.measure} | own[number]._asdict() | known


def _values(contest: Contest, attempts: Sequence[Attempt]) -> NDArray[np.float64]:
    missing = contest.task.score_of_no_answer
    return np.array([missing if one.value is None else one.value for one in attempts])


def _merits(task: Task, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Turn values into numbers of which the higher wins."""
    return np.where(np.isnan(values), -np.inf, task.score_sign * values.round(DECIMALS))


def _gaps(contest: Contest, values: NDArray[np.float64]) -> list[float]:
    """Return by what share of its optimum each value is worse. That is NaN where the optimum is unknown or 0."""
    optima = np.array([getattr(problem, "optimum", None) or np.nan for problem in contest.problems])
    return ((contest.task.score_sign * (optima - values) / abs(optima)).round(DECIMALS) + 0.0).tolist()


def by_recipe(configurations: Mapping[str, Mapping[str, Any]]) -> dict[str, list[str]]:
    """Group the names of runs that differ by their seeds alone. Any other run is a group of one, under its own name."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name, configuration in configurations.items():
        recipe = json.dumps({k: v for k, v in configuration.items() if k not in APART_FROM_RECIPE}, sort_keys=True)
        repeats = any(
            configurations[other].get("seed") == configuration.get("seed") for other in groups.get(recipe, ())
        )
        groups[name if repeats or not configuration else recipe].append(name)
    return {f"{len(names)} seeds like {names[0]}" if len(names) > 1 else names[0]: names for names in groups.values()}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """This prints as two tables. `scores`, `comparisons` and `rows` are lists of dictionaries, as in its JSON."""

    standings: list[Standings]
    options: Mapping[str, Any]

    @property
    def scores(self) -> list[dict[str, Any]]:
        listed = []
        for one in self.standings:
            for score in one.scores:
                fields = {"count": len(one.contest.problems), **vars(score)}
                fields |= {"best": score.best.to_dict(), "gap": score.gap.to_dict()}
                fields[one.contest.measure] = fields.pop("value").to_dict()
                listed.append(one.place | fields)
        return listed

    @property
    def comparisons(self) -> list[dict[str, Any]]:
        return [
            one.place
            | {"name": pair.name, "against": pair.against, "difference": pair.difference.to_dict()}
            | pair.test._asdict()
            for one in self.standings
            for pair in one.comparisons
        ]

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [row for one in self.standings for row in one.rows()]

    def to_json(self) -> str:
        lists = {"scores": self.scores, "comparisons": self.comparisons, "rows": self.rows}
        return json.dumps({"format": FORMAT, "options": self.options, **lists})

    def __repr__(self) -> str:
        measures = {one.contest.measure for one in self.standings}
        several = len({one.place["time_limit"] for one in self.standings}) > 1
        measure = " or ".join(word for key, word in (("dof", "DoF"), ("score", "score")) if key in measures)
        scores, comparisons = [], []
        for one in self.standings:
            place, count = one.contest.networks, len(one.contest.problems)
            if several:
                place += f", {one.place['time_limit']:g} s"
            for s in one.scores:
                scores.append([place, count, s.name, s.best, s.value, s.unsolved, duration(s.seconds), f"{s.gap:.2%}"])
            comparisons += [[place, c.name, c.against, c.difference, c.test] for c in one.comparisons]
        header = ["Networks", "Count", "Entrant", f"Reaches the best {measure}", f"Mean {measure}", "Unsolved"]
        header.append("Time for each")
        if not all(math.isnan(score.gap.value) for one in self.standings for score in one.scores):
            header.append("Gap to the optimum")
        paired = markdown_table(["Networks", "Entrant", "Against", "Mean difference", "Wins–losses"], comparisons)
        table = markdown_table(header, [row[: len(header)] for row in scores])
        return f"{table}\n\n{paired}" if comparisons else table


def _over_seeds(name: str, seeds: Sequence[Score], ends: tuple[float, float]) -> Score:
    """The intervals are over the seeds' means, and so say how much another run of the recipe may differ."""
    best, value = mean([one.best.value for one in seeds]).within(0, 1), mean([one.value.value for one in seeds])
    unsolved, seconds = sum(one.unsolved for one in seeds), fmean(one.seconds for one in seeds)
    gap, names = mean([one.gap.value for one in seeds]), tuple(one.name for one in seeds)
    return Score(name, None, best, value.within(*ends), unsolved, seconds, gap, names)
