"""`lcg tune`: a sweep in a folder of its own."""

import io
import json
import logging
import os
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import optuna
from ray import tune as ray_tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search.optuna import OptunaSearch

from lcg.cluster.connection import capacity, ray_cluster
from lcg.training.config import TrainConfig
from lcg.training.resources import Plan, plan
from lcg.training.run import POLICY, claimed
from lcg.training.trainer import Materials, Trainer
from lcg.tuning.config import Range, Sweep
from lcg.tuning.report import Ranked, plot_against_steps, table
from lcg.tuning.trial import run_trial
from lcg_core.atomic import write_text
from lcg_core.errors import InputError, located
from lcg_core.interrupts import interrupt_on_sigterm
from lcg_core.strict_json import parse_json
from lcg_models.policy import Policy

SWEEP = "sweep.json"
PLOT = "quality_against_steps.png"
TABLE = "ranking.md"
TRIALS = "trials"


class Tally(ray_tune.Callback):
    """A sweep's progress in one line."""

    def __init__(self, trials: int) -> None:
        self._trials, self._text = trials, "starting Ray and the first trials"

    def on_step_end(self, iteration: int, trials: list[Any], **_: Any) -> None:
        if scores := [trial.last_result["best"] for trial in trials if "best" in trial.last_result]:
            done = sum(trial.is_finished() for trial in trials)
            self._text = f"{done} of {self._trials} trials done; the best solves {max(scores):.1%} of validation"

    def describe(self) -> str:
        return self._text


def tune(sweep: Sweep, out: Path, resume: bool = False, tally: Tally | None = None) -> str:
    """Leave the best policy, the ranked table and the plot in `out`. Returns the table."""
    out, base = out.expanduser().resolve(), sweep.training()
    if resume:
        _check_same_sweep(sweep, out)
    with claimed(out, resume), interrupt_on_sigterm():
        materials = Materials.of(base)
        Trainer(base, materials).score()  # This compiles the kernels, once for all trials on this machine.
        with ray_cluster():
            fitted = plan(base, capacity(), own_cpus=1, driver_cpus=1)
            if not resume:
                _record(out, sweep, [])
            with redirect_stdout(io.StringIO()):  # Tune prints its set-up however quiet it is told to be.
                results = _tuner(sweep, base, materials, fitted, out, tally).fit()
            scored = sorted((r for r in results if r.checkpoint and "best" in r.metrics), key=_merit, reverse=True)
        if not scored:
            cause = f"; the first error was {results.errors[0]}" if results.errors else ""
            raise InputError(f"no trial reached its first score{cause}")
        ranked = [
            Ranked(r.metrics["best"], r.metrics["ppo_iteration"], sweep.trial(base, r.config).rules.steps, r.config)
            for r in scored
        ]
        with scored[0].checkpoint.as_directory() as best:
            Policy.load(Path(best) / POLICY).save(out / POLICY)
        _record(out, sweep, ranked)
        plot_against_steps(ranked, sweep.budget, out / PLOT)
        text = table(ranked) + (f"\n\n{results.num_errors} trials failed: see {out / TRIALS}" if results.errors else "")
        write_text(out / TABLE, text + "\n")
        return text


def _tuner(sweep: Sweep, base: TrainConfig, materials: Materials, fitted: Plan, out: Path, tally: Tally | None) -> Any:
    optuna.logging.set_verbosity(logging.WARNING)
    warnings.filterwarnings("ignore", module=r"ray\.|optuna")
    os.environ.setdefault("TUNE_GLOBAL_CHECKPOINT_S", "5")  # So little is lost if the driver is killed
    gpus = {"GPU": base.resources.gpus_per_learner} if base.resources.gpus_per_learner else {}
    cpu = {"CPU": 1.0}
    bundles = [cpu if fitted.learners else cpu | gpus, *[cpu] * fitted.env_runners, *[cpu | gpus] * fitted.learners]
    trainable = ray_tune.with_parameters(run_trial, sweep=sweep, base=base, materials=materials, plan=fitted)
    trainable = ray_tune.with_resources(trainable, ray_tune.PlacementGroupFactory(bundles))
    if ray_tune.Tuner.can_restore(str(out / TRIALS)):
        return ray_tune.Tuner.restore(str(out / TRIALS), trainable, resume_errored=True)
    sampler = optuna.samplers.TPESampler(seed=sweep.seed, n_startup_trials=min(10, max(2, sweep.trials // 2)))
    scheduler = ASHAScheduler(
        "ppo_iteration", max_t=sweep.iterations, grace_period=sweep.report_every, reduction_factor=sweep.reduction
    )
    fitting = max(1, int(capacity()["CPU"]) // len(bundles))
    return ray_tune.Tuner(
        trainable,
        param_space={key: _domain(values) for key, values in sweep.space.items()},
        tune_config=ray_tune.TuneConfig(
            metric="score",
            mode="max",
            search_alg=OptunaSearch(sampler=sampler, points_to_evaluate=sweep.first or None),
            scheduler=scheduler,
            num_samples=sweep.trials,
            max_concurrent_trials=sweep.concurrency or fitting,
            reuse_actors=True,
            trial_dirname_creator=_folder_name,
        ),
        run_config=ray_tune.RunConfig(
            name=TRIALS,
            storage_path=str(out),
            verbose=0,
            callbacks=[tally] if tally else None,
            checkpoint_config=ray_tune.CheckpointConfig(num_to_keep=2),
        ),
    )


def _domain(values: Range) -> Any:
    if values.choice:
        return ray_tune.choice(values.choice)
    return (ray_tune.uniform if values.uniform else ray_tune.loguniform)(*values.extremes)


def _folder_name(trial: Any) -> str:
    return str(trial.trial_id)


def _merit(result: Any) -> tuple[float, int]:
    return result.metrics["best"], result.metrics["ppo_iteration"]


def _record(out: Path, sweep: Sweep, ranked: list[Ranked]) -> None:
    record = {"format": 1, "sweep": sweep.model_dump(mode="json"), "ranking": [one._asdict() for one in ranked]}
    write_text(out / SWEEP, json.dumps(record, indent=1) + "\n")


def _check_same_sweep(sweep: Sweep, out: Path) -> None:
    with located(out):
        if not (out / SWEEP).is_file():
            raise InputError("there is no sweep to resume")
        stored, given = parse_json((out / SWEEP).read_bytes())["sweep"], sweep.model_dump(mode="json")
        if changed := [key for key in stored if stored[key] != given.get(key)]:
            raise InputError(f"a resumed sweep cannot change {', '.join(changed)}")
