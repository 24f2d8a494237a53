"""`lcg train`: a run in a folder of its own, which survives a crash or Ctrl-C."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from ray._private.utils import get_num_cpus
from tensorboardX import SummaryWriter

from lcg.cluster.connection import capacity, ray_cluster
from lcg.plots.learning import plot_learning
from lcg.training.checkpoint import Checkpoint, Progress
from lcg.training.config import TrainConfig, with_settings
from lcg.training.resources import plan
from lcg.training.trainer import Materials, Trainer
from lcg_core.errors import InputError, located
from lcg_core.interrupts import stop_on_signal

POLICY = "policy"
CHECKPOINT = "checkpoint.safetensors"
CURVE = "learning.png"
LOGS = "tensorboard"

# What a resumed run may change. The rest would make its weights, or its best score, mean something else.
ADJUSTABLE = {"iterations", "time_limit", "checkpoint_every", "ppo", "resources"}

Watcher = Callable[[Progress, float, dict[str, float]], None]


def train(
    config: TrainConfig, out: Path, resume: bool = False, watch: Watcher | None = None, began: float | None = None
) -> Progress:
    """Train until a limit or a signal, and leave the best policy on validation in `out/policy`.

    `watch` gets the progress, the fraction done and the figures of each iteration. The time limit counts
    from `began` on the monotonic clock, and over all the sittings of a resumed run.
    """
    began, out = began or time.monotonic(), out.expanduser().resolve()
    checkpoint = Checkpoint.load(out / CHECKPOINT) if resume else None
    if checkpoint:
        _check_same_run(config, checkpoint.progress)
    with ExitStack() as stack:
        stack.enter_context(claimed(out, resume))
        trainer = Trainer(config, Materials.of(config, resume), checkpoint, began)
        stop = stack.enter_context(stop_on_signal())
        if learns := trainer.fraction < 1:
            stack.enter_context(ray_cluster())
            fitted = plan(config, capacity(), get_num_cpus())
        if not checkpoint:  # This also compiles the kernels, once for all env runners on this machine.
            trainer.validate(out / POLICY)
            trainer.checkpoint().save(out / CHECKPOINT)
        if learns:
            logs = stack.enter_context(SummaryWriter(str(out / LOGS), purge_step=trainer.progress.iteration + 1))
            stack.enter_context(closing(trainer)).start(fitted)
            for figures in _iterations(trainer, out, stop.is_set):
                for name, value in figures.items():
                    logs.add_scalar(name, value, trainer.progress.iteration)
                if watch:
                    watch(trainer.progress, trainer.fraction, figures)
            plot_learning({f"seed {config.seed}": trainer.progress.history}, out / CURVE)
        return trainer.progress


def stored_config(out: Path, settings: Mapping[str, Any]) -> TrainConfig:
    """The configuration of the run in `out`, with `settings` changed."""
    return with_settings(Checkpoint.load(out.expanduser() / CHECKPOINT).progress.configuration, settings)


@contextmanager
def claimed(out: Path, resume: bool) -> Iterator[None]:
    """Hold `out` against other runs. A new run takes only a new or empty folder."""
    with located(out):
        out.mkdir(parents=True, exist_ok=True)
        if not resume and any(path.name != ".lock" for path in out.iterdir()):
            raise InputError("this folder is not empty: go on with --resume, or choose another --out")
        try:
            held = FileLock(out / ".lock", timeout=0).acquire()
        except Timeout:
            raise InputError("another run is using this folder") from None
    with held:
        yield


def _iterations(trainer: Trainer, out: Path, stopped: Callable[[], bool]) -> Iterator[dict[str, float]]:
    config, saved, last = trainer.config, time.monotonic(), stopped()
    while not last:
        figures = trainer.iterate()
        last = stopped() or trainer.fraction >= 1
        if validates := last or trainer.progress.iteration % config.validation.every == 0:
            figures["validation"] = trainer.validate(out / POLICY)
        if validates or time.monotonic() - saved >= config.checkpoint_every:
            trainer.checkpoint().save(out / CHECKPOINT)
            saved = time.monotonic()
        yield figures


def _check_same_run(config: TrainConfig, progress: Progress) -> None:
    before = with_settings(dict(progress.configuration), {})
    if changed := [
        k for k in TrainConfig.model_fields if k not in ADJUSTABLE and getattr(config, k) != getattr(before, k)
    ]:
        raise InputError(f"a resumed run cannot change {', '.join(changed)}: start a new one with start_from")
