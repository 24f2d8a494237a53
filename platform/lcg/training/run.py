"""`lcg train`: a run in a folder of its own, which survives a crash or Ctrl-C."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from lcg.cluster.connection import own_node, ray_cluster
from lcg.cluster.storage import Folder, Location, opened, shown
from lcg.plots.learning import plot_learning
from lcg.training.checkpoint import Checkpoint, Progress
from lcg.training.config import TrainConfig
from lcg.training.events import EventLog
from lcg.training.fitting import fit, fit_what_is_left
from lcg.training.folder import CHECKPOINT, POLICY, claimed
from lcg.training.recipes import with_settings
from lcg.training.standing import Standing
from lcg.training.trainer import RunInputs, Trainer
from lcg.training.uploads import Uploads
from lcg_core.errors import InputError, located
from lcg_core.runtime.interrupts import stop_on_signal

CURVE = "learning.png"

# What a resumed run may change. The rest would make its weights, or its best score, mean something else.
ADJUSTABLE = {"iterations", "time_limit", "checkpoint_every", "ppo", "resources"}

Watcher = Callable[[dict[str, float]], object]


def train(
    config: TrainConfig,
    location: Location,
    resume: bool = False,
    watch: Watcher | None = None,
    began: float | None = None,
) -> Progress:
    """Train until a limit or a signal, and leave the best policy on validation in the folder at `location`.

    `watch` gets the figures of each iteration, with its number and the fraction done. The time limit counts
    from `began` on the monotonic clock, and over all the starts of a resumed run.
    """
    began = began or time.monotonic()
    with ExitStack() as stack:
        out = stack.enter_context(claimed(location, resume))
        checkpoint = _stored_checkpoint(out) if resume else None
        if checkpoint:
            _check_same_run(config, checkpoint.progress)
        trainer = Trainer(config, RunInputs.of(config, resume), checkpoint, began)
        stop = stack.enter_context(stop_on_signal())
        uploads = Uploads(out)
        if trainer.fraction >= 1:
            _save_at_start(trainer, uploads)
            uploads.finish()
            return trainer.progress
        stack.enter_context(ray_cluster())
        stack.callback(trainer.close)
        fitted = fit(config, own_node())
        with ThreadPoolExecutor(1) as meanwhile:  # The workers take seconds to start, and so does a first score.
            saving = meanwhile.submit(_save_at_start, trainer, uploads)
            trainer.start(fitted, partial(fit_what_is_left, fitted))
        saving.result()
        _iterate(trainer, uploads, stop.is_set, watch)
        plot_learning({f"seed {config.seed}": [trainer.progress.history]}, out.local / CURVE)
        uploads.add(CURVE)
        uploads.finish()
        return trainer.progress


def stored_config(location: Location, settings: Mapping[str, Any]) -> TrainConfig:
    """Return the configuration of the run at `location`, with `settings` changed."""
    config = with_settings(stored_progress(location).configuration, settings)
    with located(shown(str(location))):
        config.check_allowed()
    return config


def stored_progress(location: Location) -> Progress:
    with opened(location) as out:
        return _stored_checkpoint(out).progress


def has_checkpoint(location: Location) -> bool:
    with opened(location) as out, located(out):
        return CHECKPOINT in out.names()


def _stored_checkpoint(out: Folder) -> Checkpoint:
    if not (path := out.download(CHECKPOINT)).is_file():
        raise InputError(f"{out}: there is no checkpoint of a run here")
    return Checkpoint.load(path)


def _iterate(trainer: Trainer, uploads: Uploads, stopped: Callable[[], bool], watch: Watcher | None) -> None:
    config, progress, saved, last = trainer.config, trainer.progress, time.monotonic(), stopped()
    with closing(EventLog(uploads.out.local, progress.starts, progress.iteration + 1)) as log:
        while not last:
            figures = trainer.iterate()
            last = stopped() or trainer.fraction >= 1
            if validates := last or progress.iteration % config.validation.every == 0:
                figures |= _figures("validation", _validate(trainer, uploads))
            log.add(progress.iteration, figures)
            if validates or time.monotonic() - saved >= config.checkpoint_every:
                uploads.add(log.name)  # The log goes first, so that it has every iteration that the checkpoint has.
                _save(trainer, uploads)
                saved = time.monotonic()
            if watch:
                done = {"iteration": progress.iteration, "fraction": trainer.fraction}
                watch(done | figures | _figures("best", progress.best))


def _figures(name: str, standing: Standing) -> dict[str, float]:
    figures = {name: standing.mean, f"{name}_unsolved": standing.unsolved}
    return {key: value for key, value in figures.items() if value is not None}


def _validate(trainer: Trainer, uploads: Uploads) -> Standing:
    standing = trainer.validate(uploads.out.local / POLICY)
    if trainer.progress.best_iteration == trainer.progress.iteration:
        uploads.add(POLICY)
    return standing


def _save_at_start(trainer: Trainer, uploads: Uploads) -> None:
    """The checkpoint goes first, because a folder with only a policy could be neither resumed nor begun in."""
    _save(trainer, uploads)
    if not trainer.progress.history:
        _validate(trainer, uploads)
        _save(trainer, uploads)


def _save(trainer: Trainer, uploads: Uploads) -> None:
    trainer.checkpoint().save(uploads.out.local / CHECKPOINT)
    uploads.add(CHECKPOINT)


def _check_same_run(config: TrainConfig, progress: Progress) -> None:
    now, before = (one.model_dump(mode="json") for one in (config, with_settings(dict(progress.configuration), {})))
    fixed = [key for key in TrainConfig.model_fields if key not in ADJUSTABLE]
    if changed := [key for key in fixed if now[key] != before[key]]:
        raise InputError(f"a resumed run cannot change {', '.join(changed)}: start a new one with start_from")
