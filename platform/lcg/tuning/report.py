"""What a sweep ends with: a ranked table, and quality against the step limit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lcg.plots.canvas import PALETTE, canvas
from lcg.training.standing import Standing
from lcg_core.text.wording import markdown_table


class Ranked(NamedTuple):
    score: float | None
    iterations: int
    steps: int
    point: dict[str, Any]
    unsolved: int = 0


@dataclass(frozen=True)
class Ranking:
    """`policy` is the folder of the best trial's policy. The `trials` that have a score are listed from the best."""

    policy: str
    trials: list[Ranked]
    failed: int

    def __str__(self) -> str:
        keys = list(self.trials[0].point)
        rows = [
            [rank, str(Standing(one.score, one.unsolved)), one.iterations, *(_short(one.point[key]) for key in keys)]
            for rank, one in enumerate(self.trials, 1)
        ]
        return markdown_table(["Rank", "Score", "Iterations", *keys], rows)


def plot_against_steps(ranked: list[Ranked], budget: int, path: Path) -> None:
    longest = max(one.iterations for one in ranked)
    with canvas(path, (5.5, 3.6)) as figure:
        axes = figure.subplots()
        for label, fill, whole in (("ran to the end", PALETTE[0], True), ("stopped by ASHA", "none", False)):
            if shown := [(one.steps, one.score) for one in ranked if (one.iterations == longest) == whole]:
                axes.scatter(*zip(*shown, strict=True), facecolors=fill, edgecolors=PALETTE[0], label=label)
        limits = sorted({one.steps for one in ranked})
        axes.set_xscale("log", base=2)
        axes.set_xticks(limits, [f"{steps}\n×{budget // steps}" for steps in limits])
        axes.minorticks_off()
        axes.set(xlabel="Step limit B, and samples", ylabel="Validation score")
        axes.legend()


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
