"""`lcg benchmark scaling`: the iterations to a fixed score against the batch, and the time predicted from them."""

import math
from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg.cluster.connection import ray_cluster
from lcg.plots.canvas import PALETTE, canvas
from lcg.training.recipes import load_config
from lcg.training.resources import allocate
from lcg.training.scaling import BATCH, STEPS_PER_RUNNER, scale_of
from lcg_benchmarks import Settings
from lcg_benchmarks.training import Parts, iterations, measured_parts
from lcg_core.text.wording import markdown_table

BATCHES = BATCH * 2 ** np.arange(6)
SCORES = (0.6, 0.88)  # An early one and a late one
MOST_ITERATIONS = 40
SEEDS = 16  # At the smallest batch, one seed can need twice the iterations of another.
VALIDATION = {"validation.instances": 768, "validation.samples": 1}


def scaling(asked: Settings) -> str:
    seeds = [asked.seed + number for number in range(asked.count or SEEDS)]
    with ray_cluster():
        needed = np.array([[needed_at(int(batch), seed) for seed in seeds] for batch in BATCHES])
        times = predictions(measured_parts(asked.seed), needed[:, :, -1].mean(axis=1), [s + len(seeds) for s in seeds])
    if asked.plot:
        plot(needed, asked.plot)
    rows = [[batch, *map(_mean_and_range, row.T)] for batch, row in zip(BATCHES, needed, strict=True)]
    return markdown_table(["Batch", *(f"Iterations to {score}" for score in SCORES)], rows) + "\n\n" + times


def needed_at(batch: int, seed: int) -> list[float]:
    """One process plays as many episodes at once as the env runners of that batch would, up to a minibatch."""
    envs = load_config().resources.envs_per_runner * batch // STEPS_PER_RUNNER
    settings = {"seed": seed, "ppo.batch": batch, "resources.env_runners": 0, "resources.envs_per_runner": envs}
    return _to_scores(settings)[0]


def predictions(parts: Parts, needed: NDArray[Any], seeds: Sequence[int]) -> str:
    """Predict the time to the late score, for which each batch has `needed` iterations. Try the smallest two runs."""
    rows = []
    for runners in (0, 1, 8, 64, 256):
        config, cluster = load_config(settings={"resources.env_runners": runners}), {"CPU": 2 * runners}
        learners = allocate(config, [cluster], cluster).learners
        scale = scale_of(config, runners, learners)
        each, count = parts.predicted(scale, runners, learners), np.interp(scale.batch, BATCHES, needed)
        row = [runners, learners, scale.batch, f"{each:.2f} s", f"{each * count:.1f} s", "", ""]
        if runners <= 1:
            runs = [_to_scores({"seed": seed, "resources.env_runners": runners}) for seed in seeds]
            each, count = np.mean([[seconds, counts[-1]] for counts, seconds in runs], axis=0)
            row[-2:] = f"{each:.2f} s", f"{each * count:.1f} s"
        rows.append(row)
    times = [f"{kind} {what}" for kind in ("Predicted", "Measured") for what in ("iteration", f"time to {SCORES[-1]}")]
    return parts.table() + "\n\n" + markdown_table(["Env runners", "Learners", "Batch", *times], rows)


def _to_scores(settings: dict[str, Any]) -> tuple[list[float], float]:
    """Return the iterations until each score is first reached, interpolated, and the seconds of an iteration."""
    best, seconds = [0.0], []
    with closing(iterations(VALIDATION | settings)) as run:
        for trainer, figures in islice(run, MOST_ITERATIONS):
            best.append(max(best[-1], trainer.score()))
            seconds.append(figures["all_seconds"])
            if best[-1] >= SCORES[-1]:
                break
    return np.interp(SCORES, best, range(len(best)), right=math.inf).tolist(), float(np.mean(seconds[1:]))


def _mean_and_range(counts: NDArray[Any]) -> str:
    return f"{counts.mean():.1f} ({counts.min():.1f}–{counts.max():.1f})"


def plot(needed: NDArray[Any], path: Path) -> None:
    """`needed` has an axis for the batches, one for the seeds and one for the scores."""
    with canvas(path, (5.2, 3.4)) as figure:
        axes = figure.subplots()
        for score, counts, color in zip(SCORES, needed.transpose(2, 0, 1), PALETTE, strict=False):
            means = counts.mean(axis=1)
            axes.loglog(BATCHES, means, "o-", color=color, label=f"To a score of {score}", base=2)
            axes.fill_between(BATCHES, counts.min(axis=1), counts.max(axis=1), color=color, alpha=0.15)
            axes.plot(BATCHES, means[0] * BATCH / BATCHES, ":", color=color, label="Its ideal")
        axes.set(xlabel="Batch", ylabel="Iterations")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.legend()
