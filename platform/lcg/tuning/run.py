"""`lcg tune`: a sweep in a folder of its own."""

import io
import json
import logging
import os
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from ray import tune as ray_tune

from lcg.cluster.connection import on_each_node, ray_cluster, total_cpus
from lcg.cluster.storage import Folder, Location
from lcg.training.api import inside
from lcg.training.config import TrainConfig
from lcg.training.fitting import fit
from lcg.training.folder import POLICY, claimed
from lcg.training.resources import Allocation
from lcg.training.standing import Standing
from lcg.training.trainer import RunInputs, Trainer
from lcg.tuning.config import Sweep
from lcg.tuning.report import Ranked, Ranking, plot_against_steps
from lcg.tuning.scheduler import ITERATION, MERIT, SCORES, ResumableASHA
from lcg.tuning.search import StatelessSearch, TrialList
from lcg.tuning.trial import run_trial
from lcg_core.errors import InputError, located
from lcg_core.runtime.atomic import write_text
from lcg_core.runtime.interrupts import interrupt_on_sigterm
from lcg_core.text.strict_json import parse_json
from lcg_core.text.wording import counted
from lcg_models.policy import Policy

SWEEP = "sweep.json"
PLOT = "quality_against_steps.png"
TABLE = "ranking.md"
TRIALS = "trials"


class Tally(ray_tune.Callback):
    """This keeps a sweep's progress in one line. Stored sweeps name it and `_folder_name`, so neither may move."""

    text = ""  # It belongs to the class, because a resumed sweep calls the stored instance.

    def __init__(self, trials: int) -> None:
        self._trials, Tally.text = trials, "starting Ray and the first trials"

    def on_step_end(self, iteration: int, trials: list[Any], **_: Any) -> None:
        if reports := [trial.last_result for trial in trials if "best" in trial.last_result]:
            done = sum(trial.is_finished() for trial in trials)
            best = _best(max(reports, key=_merit))
            Tally.text = f"{done} of {self._trials} trials done; the best scores {best} on validation"

    def describe(self) -> str:
        return Tally.text


def tune(sweep: Sweep, location: Location, resume: bool = False, callbacks: Sequence[Any] = ()) -> Ranking:
    """Leave the best policy, the ranking and the plot at `location`.

    A sweep that is interrupted leaves none of those, and raises KeyboardInterrupt.
    """
    if re.search(r"://[^/]*:.*@", str(location)):
        raise InputError("Ray Tune stores --out with the trials, so give the keys in the environment instead")
    base = sweep.training()
    with claimed(location, resume) as out, interrupt_on_sigterm():
        if resume:
            _check_same_sweep(sweep, out)
        inputs = RunInputs.of(base)
        # This compiles the kernels that play episodes, once for all trials on this machine.
        Trainer(base, replace(inputs, validation=inputs.validation[:1])).score()
        with ray_cluster():
            fitted = fit(base, own=None)
            if out.filesystem is None:
                check_shared(out.local)
            if not resume:
                _record(out, sweep, [])
            with redirect_stdout(io.StringIO()):  # Tune prints its set-up however quiet it is told to be.
                results = _tuner(sweep, base, inputs, fitted, out, callbacks).fit()
            if sum(bool(result.error or (result.metrics or {}).get("done")) for result in results) < sweep.trials:
                raise KeyboardInterrupt  # Tune takes the signal, and returns as if it had finished.
            scored = [result for result in results if result.checkpoint and "best" in result.metrics]
            scored.sort(key=lambda result: _merit(result.metrics), reverse=True)
        if not scored:
            cause = f"; the first error was {results.errors[0]}" if results.errors else ""
            raise InputError(f"no trial reached its first score{cause}")
        return _report(sweep, base, scored, results.num_errors, out, inside(location, POLICY))


def check_shared(folder: Path) -> None:
    """Refuse a folder that some node does not see: a trial stores its checkpoints from whichever node it runs on."""
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".shared-") as marker:
        if blind := [address for address, sees in on_each_node(partial(os.path.exists, marker.name)) if not sees]:
            raise InputError(
                f"{folder}: the node at {blind[0]} does not see this folder. A sweep on several nodes needs shared "
                "storage: give --out a network file system, or a URI such as s3://bucket/sweep"
            )


def _report(sweep: Sweep, base: TrainConfig, scored: list[Any], failed: int, out: Folder, policy: str) -> Ranking:
    trials = [sweep.trial(base, result.config) for result in scored]
    ranked = [
        Ranked(best.mean, result.metrics[ITERATION], trial.rules.steps, result.config, best.unsolved)
        for result, trial, best in zip(scored, trials, [_best(result.metrics) for result in scored], strict=True)
    ]
    with scored[0].checkpoint.as_directory() as best:
        Policy.load(Path(best) / POLICY, allowed=[trials[0].model.architecture]).save(out.local / POLICY)
    plot_against_steps(ranked, sweep.budget, out.local / PLOT)
    ranking = Ranking(policy, ranked, failed)
    write_text(out.local / TABLE, str(ranking) + (f"\n\n{counted(failed, 'trial')} failed.\n" if failed else "\n"))
    for name in (POLICY, PLOT, TABLE):
        out.upload(name)
    _record(out, sweep, ranked)
    return ranking


def _tuner(
    sweep: Sweep, base: TrainConfig, inputs: RunInputs, fitted: Allocation, out: Folder, callbacks: Sequence[Any]
) -> Any:
    optuna.logging.set_verbosity(logging.WARNING)
    warnings.filterwarnings("ignore", module=r"ray\.|optuna")
    os.environ.setdefault("TUNE_GLOBAL_CHECKPOINT_S", "5")  # So that little is lost if the driver is killed
    learner = {"GPU": fitted.gpus_per_learner} if fitted.gpus_per_learner else {"CPU": 1.0}
    bundles = [{"CPU": 1.0}] * (1 + fitted.env_runners) + [learner] * fitted.learners
    trainable = ray_tune.with_parameters(run_trial, sweep=sweep, base=base, inputs=inputs, allocation=fitted)
    trainable = ray_tune.with_resources(trainable, ray_tune.PlacementGroupFactory(bundles))
    if ray_tune.Tuner.can_restore(stored := f"{out.path}/{TRIALS}", out.filesystem):
        return ray_tune.Tuner.restore(stored, trainable, resume_errored=True, storage_filesystem=out.filesystem)
    scheduler = ResumableASHA(
        ITERATION, max_t=sweep.iterations, grace_period=sweep.report_every, reduction_factor=sweep.reduction
    )
    fitting, seen = max(1, total_cpus() // len(bundles)), TrialList()
    return ray_tune.Tuner(
        trainable,
        tune_config=ray_tune.TuneConfig(
            metric=MERIT,
            mode="max",
            search_alg=StatelessSearch(sweep, seen),
            scheduler=scheduler,
            num_samples=-1,  # The searcher counts them.
            max_concurrent_trials=sweep.concurrency or fitting,
            reuse_actors=True,
            trial_dirname_creator=_folder_name,
        ),
        run_config=ray_tune.RunConfig(
            name=TRIALS,
            storage_path=out.path,
            storage_filesystem=out.filesystem,
            verbose=0,
            callbacks=[seen, *callbacks],
            checkpoint_config=ray_tune.CheckpointConfig(num_to_keep=2),
        ),
    )


def _folder_name(trial: Any) -> str:
    return str(trial.trial_id)


def _best(report: Mapping[str, Any]) -> Standing:
    return Standing(report["best"], report.get("best_unsolved", 0))


def _merit(report: Mapping[str, Any]) -> tuple[float, int]:
    return max(merit for _, merit in report[SCORES]), report[ITERATION]


def _record(out: Folder, sweep: Sweep, ranked: list[Ranked]) -> None:
    record = {"format": 1, "sweep": sweep.model_dump(mode="json"), "finished": bool(ranked)}
    record["ranking"] = [one._asdict() for one in ranked]
    write_text(out.local / SWEEP, json.dumps(record, indent=1) + "\n")
    out.upload(SWEEP)


def _check_same_sweep(sweep: Sweep, out: Folder) -> None:
    path = out.download(SWEEP)
    with located(out):
        if not path.is_file():
            raise InputError("there is no sweep to resume")
        stored, given = parse_json(path.read_bytes())["sweep"], sweep.model_dump(mode="json")
        if changed := [key for key in stored if stored[key] != given.get(key)]:
            raise InputError(f"a resumed sweep cannot change {', '.join(changed)}")
