"""What a contest's attempts come to: a row for each, a score for each entrant, and paired tests between them."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Self

import numpy as np

from lcg.training.evaluation.comparison import Attempts, Contest
from lcg.training.evaluation.statistics import Estimate, Paired, duration, mean, sign_test, wilson
from lcg_core.text.wording import markdown_table

FORMAT = 1
COLUMNS = ["networks", "time_limit", "number", "name", "entrant", "measure", "value", "seconds"]
DECIMALS = 9  # Scores that agree to so many are a tie. A sum's last digits depend on its order.
APART_FROM_RECIPE = ("seed", "resources", "checkpoint_every")


@dataclass(frozen=True)
class Score:
    """This is how one entrant did, or the policies of one recipe's `seeds`. No answer counts as a value of 0."""

    name: str
    version: str | None  # Of the policy
    best: Estimate  # The share on which it reached the highest value that any entrant did
    value: Estimate
    unsolved: int
    seconds: float  # The mean for one network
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
        values = {name: np.round([one.value or 0.0 for one in own], DECIMALS) for name, own in attempts.items()}
        highest, top = np.max(list(values.values()), axis=0), 1 if contest.measure == "dof" else math.inf
        scores = {}
        for entrant in contest.entrants:
            own, solved = values[entrant.name], [one.value is not None for one in attempts[entrant.name]]
            best = wilson((solved & (own == highest)).tolist())
            value = mean(own.tolist()).within(0, top)
            seconds = fmean(one.seconds for one in attempts[entrant.name])
            version = entrant.policy.card.version if entrant.policy else None
            scores[entrant.name] = Score(entrant.name, version, best, value, solved.count(False), seconds)
        recipes = by_recipe(
            {one.name: one.policy.card.configuration for one in contest.entrants if one.policy and one.name in subjects}
        )
        groups = [
            _over_seeds(name, [scores[seed] for seed in seeds], top)
            for name, seeds in recipes.items()
            if len(seeds) > 1
        ]
        rivals = {
            name: np.mean([values[seed] for seed in seeds], axis=0).round(DECIMALS) for name, seeds in recipes.items()
        }
        names = list(rivals := rivals | {name: own for name, own in values.items() if name not in subjects})
        comparisons = []
        for i, name in enumerate(recipes):
            for other in names[i + 1 :]:
                difference = mean((rivals[name] - rivals[other]).tolist())
                test = sign_test(rivals[name].tolist(), rivals[other].tolist())
                comparisons.append(Comparison(name, other, difference, test))
        return cls(contest, attempts, groups + list(scores.values()), comparisons)

    @property
    def place(self) -> dict[str, Any]:
        return {"networks": self.contest.networks, "time_limit": self.contest.options.time_limit}

    def rows(self) -> Iterable[dict[str, Any]]:
        for number, problem in enumerate(self.contest.problems):
            for entrant, own in self.attempts.items():
                named = {"number": number, "name": getattr(problem, "name", None), "entrant": entrant}
                yield self.place | named | {"measure": self.contest.measure} | own[number]._asdict()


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


def to_dict(standings: Sequence[Standings], options: Mapping[str, Any]) -> dict[str, Any]:
    stored: dict[str, Any] = {"format": FORMAT, "options": options, "scores": [], "comparisons": [], "rows": []}
    for one in standings:
        for score in one.scores:
            fields = {"count": len(one.contest.problems), **vars(score), "best": score.best.to_dict()}
            fields[one.contest.measure] = fields.pop("value").to_dict()
            stored["scores"].append(one.place | fields)
        for pair in one.comparisons:
            fields = {"name": pair.name, "against": pair.against, "difference": pair.difference.to_dict()}
            stored["comparisons"].append(one.place | fields | pair.test._asdict())
        stored["rows"] += one.rows()
    return stored


def tables(standings: Sequence[Standings]) -> str:
    measures = {one.contest.measure for one in standings}
    several = len({one.place["time_limit"] for one in standings}) > 1
    measure = " or ".join(word for key, word in (("dof", "DoF"), ("score", "score")) if key in measures)
    scores, comparisons = [], []
    for one in standings:
        place, count = one.contest.networks, len(one.contest.problems)
        if several:
            place += f", {one.place['time_limit']:g} s"
        scores += [[place, count, s.name, s.best, s.value, s.unsolved, duration(s.seconds)] for s in one.scores]
        comparisons += [[place, c.name, c.against, c.difference, c.test] for c in one.comparisons]
    header = ["Networks", "Count", "Entrant", f"Reaches the best {measure}", f"Mean {measure}", "Unsolved"]
    paired = markdown_table(["Networks", "Entrant", "Against", "Mean difference", "Wins–losses"], comparisons)
    table = markdown_table([*header, "Time for each"], scores)
    return f"{table}\n\n{paired}" if comparisons else table


def _over_seeds(name: str, seeds: Sequence[Score], top: float) -> Score:
    """The intervals are over the seeds' means, and so say how much another run of the recipe may differ."""
    best, value = mean([one.best.value for one in seeds]).within(0, 1), mean([one.value.value for one in seeds])
    unsolved, seconds = sum(one.unsolved for one in seeds), fmean(one.seconds for one in seeds)
    return Score(name, None, best, value.within(0, top), unsolved, seconds, tuple(one.name for one in seeds))
