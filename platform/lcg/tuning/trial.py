"""One trial of a sweep: a training run that reports to Tune."""

import shutil
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from ray import tune

from lcg.training.checkpoint import Checkpoint
from lcg.training.config import TrainConfig
from lcg.training.folder import CHECKPOINT, POLICY
from lcg.training.resources import Allocation
from lcg.training.trainer import RunInputs, Trainer
from lcg.tuning.config import Sweep
from lcg.tuning.scheduler import ITERATION, MERIT, SCORES


def run_trial(
    point: dict[str, Any], sweep: Sweep, base: TrainConfig, inputs: RunInputs, allocation: Allocation
) -> None:
    """Train at a point of the space. Each report carries a folder like a run's, from which the trial can resume."""
    with tempfile.TemporaryDirectory(prefix="lcg-trial-") as name:
        folder, checkpoint = Path(name), None
        if earlier := tune.get_checkpoint():
            with earlier.as_directory() as stored:
                shutil.copytree(stored, folder, dirs_exist_ok=True)
            checkpoint = Checkpoint.load(folder / CHECKPOINT)
        with closing(Trainer(sweep.trial(base, point), inputs, checkpoint)) as trainer:
            trainer.start(allocation)
            progress, sign = trainer.progress, inputs.score_sign
            while progress.iteration < sweep.iterations:
                trainer.iterate()
                if progress.iteration % sweep.report_every == 0 or progress.iteration == sweep.iterations:
                    standing = trainer.validate(folder / POLICY)
                    trainer.checkpoint().save(folder / CHECKPOINT)
                    merits = [[iteration, one.merit(sign)] for iteration, one in progress.standings.items()]
                    figures = {"score": standing.mean, "unsolved": standing.unsolved, MERIT: standing.merit(sign)}
                    figures |= {"best": progress.best_score, "best_unsolved": progress.best_unsolved}
                    report = figures | {ITERATION: progress.iteration, SCORES: merits}
                    tune.report(report, checkpoint=tune.Checkpoint.from_directory(name))
